//! A relationship as numbers.

use whocan_model::{RelationId, SubjectForm, TypeId};

/// An interned object.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ObjectId(pub u32);

impl ObjectId {
    /// An object that no relationship names.
    pub const STRANGER: Self = Self(u32::MAX);

    /// The first ids are each type's `*`.
    pub fn wildcard(type_id: TypeId) -> Self {
        Self(type_id.0.into())
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a subject is, apart from its id: an object of some type, or some relation of an object.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Kind(u16);

impl Kind {
    const USERSET: u16 = 1 << 15;

    pub fn new(type_id: TypeId, form: SubjectForm) -> Self {
        match form {
            SubjectForm::Object | SubjectForm::Wildcard => Self(type_id.0),
            SubjectForm::Userset(relation) => Self::userset(relation),
        }
    }

    pub fn userset(relation: RelationId) -> Self {
        Self(Self::USERSET | relation.0)
    }

    pub fn relation(self) -> Option<RelationId> {
        self.0.checked_sub(Self::USERSET).map(RelationId)
    }

    pub fn plain_type(self) -> Option<TypeId> {
        (self.0 < Self::USERSET).then_some(TypeId(self.0))
    }

    pub fn type_id(self, model: &whocan_model::Model) -> TypeId {
        self.relation().map_or(TypeId(self.0), |relation| model.relation(relation).owner)
    }
}

/// A relationship seen from one of its ends. From the top bit down: the relation (15), the
/// subject's kind (16), the object at the other end (32), and whether it has limits (1). Sorted,
/// the edges that a question needs lie together.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Edge(u64);

impl Edge {
    pub fn new(relation: RelationId, kind: Kind, other: ObjectId) -> Self {
        Self(u64::from(relation.0) << 49 | u64::from(kind.0) << 33 | u64::from(other.0) << 1)
    }

    pub fn relation(self) -> RelationId {
        RelationId((self.0 >> 49) as u16)
    }

    pub fn kind(self) -> Kind {
        Kind((self.0 >> 33) as u16)
    }

    pub fn other(self) -> ObjectId {
        ObjectId((self.0 >> 1) as u32)
    }

    /// Whether it has an expiry or a condition.
    pub fn is_limited(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn limited(self, is_limited: bool) -> Self {
        Self(self.0 & !1 | u64::from(is_limited))
    }

    /// The same relationship, leading to `end` instead.
    pub fn towards(self, end: ObjectId) -> Self {
        Self::new(self.relation(), self.kind(), end).limited(self.is_limited())
    }
}

/// The edges from `first` to `last`, both included.
#[derive(Debug, Clone, Copy)]
pub(crate) struct EdgeRange {
    pub first: Edge,
    pub last: Edge,
}

impl EdgeRange {
    fn kinds(relation: RelationId, first: Kind, last: Kind) -> Self {
        let last = Edge::new(relation, last, ObjectId(u32::MAX)).limited(true);
        Self { first: Edge::new(relation, first, ObjectId(0)), last }
    }

    pub fn of_relation(relation: RelationId) -> Self {
        Self::kinds(relation, Kind(0), Kind(u16::MAX))
    }

    pub fn of_usersets(relation: RelationId) -> Self {
        Self::kinds(relation, Kind(Kind::USERSET), Kind(u16::MAX))
    }

    pub fn of_kind(relation: RelationId, kind: Kind) -> Self {
        Self::kinds(relation, kind, kind)
    }

    /// One edge, with or without limits.
    pub fn only(edge: Edge) -> Self {
        Self { first: edge.limited(false), last: edge.limited(true) }
    }
}

/// A whole relationship: a resource and the edge from it to the subject.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Link {
    pub resource: ObjectId,
    pub edge: Edge,
}

impl Link {
    /// From an edge that leads from the subject to the resource.
    pub fn reversed(subject: ObjectId, edge: Edge) -> Self {
        Self { resource: edge.other(), edge: edge.towards(subject) }
    }

    pub fn limited(self, is_limited: bool) -> Self {
        Self { edge: self.edge.limited(is_limited), ..self }
    }
}
