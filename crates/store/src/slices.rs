//! One step of a walk over stored relationships, for evaluating without a full index.

use whocan_types::{ObjectRef, Relationship};

use crate::{
    Db, Result,
    relationships::{live, read_relationship},
    sql::{list, sql},
};

impl Db {
    /// The relationships on these resources that lead further, being usersets or links of the
    /// given relations, or that name one of the subjects.
    pub async fn step_from_resources(
        &mut self,
        resources: &[&ObjectRef],
        links: &[&str],
        subjects: &[String],
    ) -> Result<Vec<Relationship>> {
        // Three selects, so that each has its index and a huge group is not read through.
        let mut sql =
            live(sql!("r.resource IN ? AND r.subject_relation <> '' UNION ALL", list(resources)));
        sql.push(live(sql!(
            "r.resource IN ? AND r.relation IN ? UNION ALL",
            list(resources),
            list(links)
        )));
        sql.push(live(sql!(
            "r.subject IN ? AND (r.resource || '') IN ?",
            list(subjects),
            list(resources)
        )));
        self.all(sql, read_relationship).await
    }

    /// The relationships whose subject is one of the objects, as one of the usersets (the empty
    /// text being none) or in a link of the given relations.
    pub async fn step_from_subjects(
        &mut self,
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
        self.all(live(condition), read_relationship).await
    }
}
