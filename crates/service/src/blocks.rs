//! Keeps blocks in force on someone who leaves the groups that they were blocked through.

use std::collections::HashSet;

use whocan_types::{ObjectRef, Relationship, RelationshipKey};

use crate::{
    Result,
    authority::{Edit, forbidden},
};

impl Edit {
    /// The blocks that reach a person through what they hold, rewritten to name the person.
    ///
    /// Where the model has no such block, an admin may still remove them, but they may not leave.
    pub(crate) async fn blocks_through(
        &mut self,
        person: &ObjectRef,
        held: &[RelationshipKey],
        is_leaving: bool,
    ) -> Result<Vec<Relationship>> {
        let mut blocks = self.blocks_on_holders(held).await?;
        blocks.iter_mut().for_each(|block| block.key.subject = person.clone().into());
        let count = blocks.len();
        blocks.retain(|block| self.schema.model.validate(block).is_ok());
        if is_leaving && blocks.len() < count {
            return Err(forbidden(
                "Leaving would lift a block on one of your groups. Ask an admin to remove you.",
            ));
        }
        let keys: Vec<_> = blocks.iter().map(|block| &block.key).collect();
        let present = self.db.relationships(&keys).await?;
        // Of several with one key the last is written, so the longest lasting goes last.
        blocks.extend(present);
        blocks.sort_by_key(|it| (it.condition.is_none(), it.expires_at.is_none(), it.expires_at));
        Ok(blocks)
    }

    async fn blocks_on_holders(&mut self, held: &[RelationshipKey]) -> Result<Vec<Relationship>> {
        let (mut blocks, mut seen, mut frontier) = (Vec::new(), HashSet::new(), held.to_vec());
        let revision = self.db.revision();
        while !frontier.is_empty() {
            let mut sets = HashSet::new();
            for key in frontier.drain(..) {
                let role = self.schema.role(key.resource.type_name(), &key.relation);
                let given =
                    role.into_iter().flat_map(|role| &role.permissions).chain([&key.relation]);
                sets.extend(given.filter_map(|name| key.resource.userset(name).ok()));
                if self.schema.is_group_membership(key.resource.type_name(), &key.relation) {
                    sets.insert(self.schema.group_subject(&key.resource)?);
                }
            }
            sets.retain(|set| seen.insert(set.clone()));
            let (objects, relations): (Vec<_>, Vec<_>) =
                sets.iter().filter_map(|set| set.as_str().split_once('#')).unzip();
            let found = self.db.step_from_subjects(revision, &objects, &relations, &[]).await?;
            for relationship in found.into_iter().filter(|it| sets.contains(&it.key.subject)) {
                match self.schema.is_block(&relationship.key) {
                    true => blocks.push(relationship),
                    false => frontier.push(relationship.key),
                }
            }
        }
        Ok(blocks)
    }
}
