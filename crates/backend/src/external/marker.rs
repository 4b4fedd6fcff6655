//! A relationship between two made-up ids, which gives nobody any access.
//!
//! It is written and at once deleted, to learn whether a server takes writes at all, and how far
//! its change feed has got. Neither is needed while all is well.

use std::hash::{BuildHasher, RandomState};

use whocan_model::{AllowedSubject, Model, SubjectForm};
use whocan_remote::Pinned;
use whocan_types::{Condition, Problem, ProblemCode, Relationship, RelationshipKey, Timestamp};

use super::{External, failure};
use crate::Result;

const PREFIX: &str = "whocan-marker-";

pub(super) fn is_marker(key: &RelationshipKey) -> bool {
    key.resource.id().starts_with(PREFIX)
}

/// A new one in the plainest form that the model allows. None if it allows no relationship at all.
fn marker(model: &Model) -> Option<Relationship> {
    let forms = model
        .relations()
        .flat_map(|(_, relation)| relation.subjects.iter().map(move |allowed| (relation, allowed)));
    let oddity = |it: &AllowedSubject| {
        (it.form == SubjectForm::Wildcard, it.condition.is_some(), it.expiration)
    };
    let (relation, allowed) = forms.min_by_key(|(_, allowed)| oddity(allowed))?;
    let id = format!("{PREFIX}{:016x}", RandomState::new().hash_one(0));
    let subject_type = &model.object_type(allowed.type_id).name;
    let subject = match allowed.form {
        SubjectForm::Object => format!("{subject_type}:{id}"),
        SubjectForm::Wildcard => format!("{subject_type}:*"),
        SubjectForm::Userset(set) => format!("{subject_type}:{id}#{}", model.relation(set).name),
    };
    let resource_type = &model.object_type(relation.owner).name;
    let condition = allowed.condition.map(|id| model.condition(id).name.clone());
    Some(Relationship {
        key: format!("{resource_type}:{id}#{}@{subject}", relation.name).parse().ok()?,
        // The last day of the year 9999.
        expires_at: Timestamp::from_timestamp(253_402_214_400, 0).filter(|_| allowed.expiration),
        condition: condition.map(|name| Condition { name, context: Default::default() }),
    })
}

impl External {
    /// Writes a marker and deletes it again.
    pub(super) async fn write_marker(&self, pinned: &Pinned) -> Result<RelationshipKey> {
        let marker = marker(pinned.dialect.model()).ok_or_else(|| {
            Problem::new(ProblemCode::Conflict, "Its model allows no relationships.")
        })?;
        let key = marker.key.clone();
        self.server.write(pinned, &[marker], &[]).await.map_err(failure)?;
        self.server.write(pinned, &[], std::slice::from_ref(&key)).await.map_err(failure)?;
        Ok(key)
    }

    /// Succeeds if the server answers a small read. Hosted services allow far more of those than
    /// reads of the model.
    pub(super) async fn ping(&self) -> Result<()> {
        let progress = self.record().await?.progress;
        if progress.model_version == 0 {
            return self.server.model().await.map(drop).map_err(failure);
        }
        let pinned = self.pinned(&progress).await?;
        let keys = Vec::from_iter(marker(pinned.dialect.model()).map(|marker| marker.key));
        self.server.read(&pinned, &keys).await.map(drop).map_err(failure)
    }
}
