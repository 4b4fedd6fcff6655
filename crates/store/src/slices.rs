//! One step of a walk over stored relationships, for evaluating without a full index.

use whocan_types::{ObjectRef, Relationship, Revision};

use crate::{
    Db, Life, Result, Span,
    sql::{list, sql},
};

impl Db {
    /// The relationships on these resources. With `subjects`, only those that name one of them or
    /// lead further, being usersets or links of the given relations.
    pub async fn step_from_resources(
        &mut self,
        span: Span,
        resources: &[&ObjectRef],
        links: &[&str],
        subjects: Option<&[String]>,
    ) -> Result<Vec<Life>> {
        let Some(subjects) = subjects else {
            return self.lives(span, &[sql!("r.resource IN ?", list(resources))]).await;
        };
        // Apart, so that a huge group is not read through.
        let conditions = [
            sql!("r.resource IN ? AND r.subject_relation <> ''", list(resources)),
            sql!(
                "r.resource IN ? AND r.relation IN ? AND r.subject_relation = ''",
                list(resources),
                list(links)
            ),
            sql!(
                "r.subject IN ? AND (r.resource || '') IN ? AND r.subject_relation = '' AND r.relation NOT IN ?",
                list(subjects),
                list(resources),
                list(links)
            ),
        ];
        self.lives(span, &conditions).await
    }

    /// The relationships whose subject is one of the objects, as one of the usersets (the empty
    /// text being none) or in a link of the given relations.
    pub async fn step_from_subjects(
        &mut self,
        at: Revision,
        objects: &[&str],
        usersets: &[&str],
        links: &[&str],
    ) -> Result<Vec<Relationship>> {
        let condition = sql!(
            "r.subject IN ? AND (r.subject_relation IN ? OR r.relation IN ?)",
            list(objects),
            list(usersets),
            list(links)
        );
        Ok(self
            .lives(Span::At(at), &[condition])
            .await?
            .into_iter()
            .map(|life| life.relationship)
            .collect())
    }
}
