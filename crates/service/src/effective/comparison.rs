//! Two people side by side.

use std::collections::BTreeSet;

use whocan_types::{AccessDifference, Compared, Comparison, ComparisonQuery, ListQuery, Problem};

use super::holdings::Holdings;
use crate::{
    Caller, Result, Service,
    authority::Look,
    input,
    names::{object_entity, person_entity},
};

fn only_in(one: &Holdings, other: &Holdings, object: &str) -> Vec<u16> {
    let [own, theirs] =
        [one, other].map(|all| all.get(object).map_or(&[][..], |held| &held.allowed));
    own.iter().copied().filter(|place| !theirs.contains(place)).collect()
}

impl Service {
    pub async fn compare(
        &self,
        caller: &Caller,
        organization: &str,
        who: &ComparisonQuery,
        query: &ListQuery,
    ) -> Result<Comparison> {
        let (mut view, _) =
            self.read(caller, organization, Look::at("the access of two people")).await?;
        let mut sides = Vec::new();
        for person in [&who.first, &who.second] {
            sides.push((
                view.member_record(organization, person).await?,
                view.db
                    .groups_around(
                        organization,
                        &whocan_store::GroupMemberId::Person(person.to_string()),
                    )
                    .await?,
            ));
        }
        self.go_back(&mut view, who.as_of, &[]).await?;
        let mut found = Vec::new();
        for ((member, groups), (_, others)) in sides.iter().zip(sides.iter().rev()) {
            let person = person_entity(&view.schema, member.person.clone())?;
            let own = groups.iter().filter(|group| !others.contains(group));
            let own_groups = own
                .map(|group| object_entity(&view.schema, group.clone()))
                .collect::<Result<_>>()?;
            found.push((
                view.holdings(&person.reference, None).await?,
                Compared { person, role: member.role, own_groups },
            ));
        }
        let Ok([(firsts, first), (seconds, second)]) = <[_; 2]>::try_from(found) else {
            return Err(Problem::invalid("second", "Choose two people."));
        };
        let differs = |object: &&String| {
            !only_in(&firsts, &seconds, object).is_empty()
                || !only_in(&seconds, &firsts, object).is_empty()
        };
        let differing: BTreeSet<&str> =
            firsts.keys().chain(seconds.keys()).filter(differs).map(String::as_str).collect();
        let (total, page) = view
            .page_among(Vec::from_iter(differing), Some(organization), &input::window(query)?)
            .await?;
        let differences = page.try_map(|record| {
            let object = record.object.as_str();
            Ok::<_, Problem>(AccessDifference {
                only_first: view.labels(object, &only_in(&firsts, &seconds, object)),
                only_second: view.labels(object, &only_in(&seconds, &firsts, object)),
                resource: object_entity(&view.schema, record)?,
            })
        })?;
        Ok(Comparison { first, second, total, differences })
    }
}
