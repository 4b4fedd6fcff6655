//! Going back in time, the timeline of one access, and how long history is kept.

use chrono::TimeDelta;
use serde_json::json;
use whocan_backend::Turn;
use whocan_store::{NewEvent, RevisionRecord};
use whocan_types::{
    AsOf, Cause, CheckRequest, ObjectRef, Problem, Relationship, Revision, Scope, Timeline,
    TimelineEvent, TimelineRequest,
};

use crate::{
    Caller, Result, Service,
    authority::{Look, Reads, View},
    explanations::{Teller, moment},
    names::{counted, sides},
};

const MOST_EVENTS: usize = 200;
/// So that history is cleared away about once a day, and not in a revision for every row.
const OVERDUE: TimeDelta = TimeDelta::days(1);
/// Clearing history cannot be undone and is never urgent, so it waits until a clock that is wrong
/// has had this long to be put right.
const STEADY_CLOCK: TimeDelta = TimeDelta::hours(1);

fn out_of_reach(message: String) -> Problem {
    Problem::invalid("as_of", message)
}

impl<D: Reads> View<D> {
    /// The revision that answers rest on.
    pub(crate) async fn revision(&mut self) -> Result<Revision> {
        match self.backend.past() {
            Some(revision) => Ok(revision),
            None => Ok(self.db.head().await?.revision),
        }
    }
}

impl Service {
    /// Makes a view answer as of an earlier revision or time, about these resources.
    pub(crate) async fn go_back(
        &self,
        view: &mut View,
        as_of: Option<AsOf>,
        resources: &[&ObjectRef],
    ) -> Result<()> {
        let Some(as_of) = as_of else { return Ok(()) };
        let head = view.db.head().await?;
        let found = match as_of {
            AsOf::Revision(revision) if revision > head.revision => {
                return Err(out_of_reach(format!("The latest revision is {}.", head.revision)));
            }
            AsOf::Time(time) if time > view.now => {
                return Err(out_of_reach("Choose a time that has passed.".into()));
            }
            AsOf::Revision(revision) => view.db.revisions(&[revision]).await?.pop(),
            AsOf::Time(time) => {
                view.db.revision_at(time).await?.map(|record| RevisionRecord { at: time, ..record })
            }
        };
        let start = self.history_start(view, head.history_from).await?;
        let is_kept =
            |found: &RevisionRecord| found.revision >= head.history_from && found.at >= start;
        let Some(RevisionRecord { revision, at, .. }) = found.filter(is_kept) else {
            return Err(out_of_reach(format!(
                "History begins on {}. Choose a later time.",
                moment(start)
            )));
        };
        // Before it was made, its id may have been another organization's.
        if !view.sight().covers(None) {
            let records = view.db.objects(resources).await?;
            if let Some(later) = records.iter().find(|record| record.created_at > at) {
                return Err(out_of_reach(format!(
                    "It did not exist before {}. Choose a later time.",
                    moment(later.created_at)
                )));
            }
        }
        let versions = view.db.model_revisions().await?;
        let version =
            versions.iter().rfind(|(_, made)| *made <= revision).map_or(0, |(version, _)| *version);
        (view.schema, view.now) = (view.backend.go_back(revision, version).await?, at);
        Ok(())
    }

    async fn history_start(
        &self,
        view: &mut View,
        first: Revision,
    ) -> Result<whocan_types::Timestamp> {
        let first =
            view.db.revisions(&[first.max(1)]).await?.pop().map_or(view.now, |record| record.at);
        Ok(self
            .retention()
            .and_then(|kept| view.now.checked_sub_signed(kept))
            .map_or(first, |start| start.max(first)))
    }

    /// When a subject gained and lost permissions on a resource, and through which change.
    pub async fn timeline(&self, caller: &Caller, request: TimelineRequest) -> Result<Timeline> {
        let TimelineRequest { subject, resource } = request;
        let check = CheckRequest::new(subject.clone(), "", resource.clone());
        let mut view = self.ask(caller, Scope::Read, (&check).into()).await?;
        view.must_be_acquainted(caller, &check).await?;
        let model = &view.schema.model;
        model
            .find_type(resource.type_name())
            .map_err(|error| Problem::invalid("resource", error.to_string()))?;
        model
            .find_subject(&subject)
            .map_err(|error| Problem::invalid("subject", error.to_string()))?;

        let first = view.db.head().await?.history_from;
        let start = self.history_start(&mut view, first).await?;
        let made = view.db.object(&resource).await?.map_or(start, |record| record.created_at);
        let mut turns = view.backend.timeline(subject.clone(), resource.clone(), view.now).await?;
        turns.retain(|turn| turn.at >= start.max(made));
        let more_events = turns.len() > MOST_EVENTS;
        let turns: Vec<Turn> = turns.into_iter().rev().take(MOST_EVENTS).collect();
        let changed = turns.iter().flat_map(|turn| turn.added.iter().chain(&turn.removed));
        let names = view.names(&sides(changed.map(|relationship| &relationship.key))).await?;
        let teller = Teller { schema: &view.schema, names: &names, origins: &Default::default() };
        let present = |Turn { at, revision, cause, by, gained, lost, added, removed }| {
            let is_shown = cause == Cause::Model
                || added.iter().chain(&removed).any(|it: &Relationship| names.shows(&it.key));
            let [gained, lost] = [gained, lost].map(|all: Vec<String>| {
                all.iter().map(|name| view.schema.labelled(resource.type_name(), name)).collect()
            });
            let [added, removed] = [added, removed]
                .map(|all| all.iter().map(|relationship| teller.step(relationship)).collect());
            TimelineEvent {
                at,
                revision,
                gained,
                lost,
                cause,
                by: by.filter(|_| is_shown),
                added,
                removed,
            }
        };
        let events = turns.into_iter().map(present).collect();
        Ok(Timeline {
            subject: view.name(subject).await?,
            resource: view.name(resource).await?,
            events,
            more_events,
            since: (start > made).then_some(start),
        })
    }

    /// Clears away the history that is past its retention, and that no backend still needs.
    pub(crate) async fn forget_history(&self) -> Result<()> {
        let Some(start) = self.retention().and_then(|kept| self.now().checked_sub_signed(kept))
        else {
            return Ok(());
        };
        if self.clock().steady_for() < STEADY_CLOCK {
            return Ok(());
        }
        let keeper = Caller::system("retention");
        let mut view = self.oversee(&keeper, Look::at("the history")).await?;
        let backends = view.db.backends().await?;
        let needed = backends
            .iter()
            .filter(|it| it.address.url.is_some())
            .map(|it| it.progress.revision)
            .min();
        let mut last_by = async |time| {
            Ok::<_, Problem>(
                view.db
                    .revision_at(time)
                    .await?
                    .map_or(0, |it| it.revision)
                    .min(needed.unwrap_or(Revision::MAX)),
            )
        };
        let (overdue, up_to) = (last_by(start - OVERDUE).await?, last_by(start).await?);
        if !view.db.has_history_before(overdue).await? {
            return Ok(());
        }
        let mut edit = self.operate(&keeper).await?;
        let count = edit.db.forget_history(up_to).await?;
        if count > 0 {
            let what = counted(count as usize, "deleted relationship", "deleted relationships");
            let event = NewEvent::new(
                None,
                "history.cleared",
                format!("forgot {what}, past their retention"),
            );
            edit.db.audit(event.after(json!({ "history_from": up_to }))).await?;
        }
        edit.commit().await.map(drop)
    }
}
