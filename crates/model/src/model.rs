//! The one representation that every language compiles to.

use foldhash::HashMap;
use whocan_types::{Diagnostic, Language};

use crate::{
    ConditionDefinition, ModelErrors, Rule, compile,
    diagnostics::Faults,
    parse,
    syntax::{Schema, Span},
};

macro_rules! ids {
    ($($(#[$doc:meta])* $id:ident),*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $id(pub u16);

        impl $id {
            pub fn index(self) -> usize {
                usize::from(self.0)
            }
        }
    )*};
}

ids! {
    /// A type's position in its model.
    TypeId,
    /// A relation's or permission's position among those of all types.
    RelationId,
    /// A condition's position in its model.
    ConditionId
}

#[derive(Debug)]
pub struct ObjectType {
    pub name: String,
    pub description: Option<String>,
    /// Its relations and permissions, in the order written.
    pub relations: Vec<RelationId>,
    pub(crate) relation_ids: HashMap<String, RelationId>,
    pub(crate) span: Span,
}

/// A relation, a permission or, in OpenFGA, both at once.
#[derive(Debug)]
pub struct Relation {
    pub name: String,
    pub description: Option<String>,
    pub owner: TypeId,
    /// What can be written to it. Empty for a permission.
    pub subjects: Vec<AllowedSubject>,
    pub rule: Rule,
    pub(crate) span: Span,
}

impl Relation {
    pub fn is_writable(&self) -> bool {
        !self.subjects.is_empty()
    }

    pub fn is_computed(&self) -> bool {
        !matches!(self.rule, Rule::Direct)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum SubjectForm {
    /// `user`
    Object,
    /// `user:*`
    Wildcard,
    /// `group#member`
    Userset(RelationId),
}

/// One kind of subject that a relation takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct AllowedSubject {
    pub type_id: TypeId,
    pub form: SubjectForm,
    pub condition: Option<ConditionId>,
    /// Whether it is written `with expiration`.
    pub expiration: bool,
}

/// A valid permission model.
#[derive(Debug)]
pub struct Model {
    pub(crate) language: Language,
    pub(crate) source: String,
    pub(crate) schema: Schema,
    pub(crate) types: Vec<ObjectType>,
    pub(crate) relations: Vec<Relation>,
    pub(crate) conditions: Vec<ConditionDefinition>,
    pub(crate) type_ids: HashMap<String, TypeId>,
    pub(crate) condition_ids: HashMap<String, ConditionId>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl Model {
    /// Reads a model in whichever language it is written.
    pub fn parse(source: &str) -> Result<Self, ModelErrors> {
        Self::parse_as(source, parse::detect(source))
    }

    pub fn parse_as(source: &str, language: Language) -> Result<Self, ModelErrors> {
        let source = crate::files::normalize(source);
        let mut faults = Faults::default();
        let schema = parse::parse(&source, language, &mut faults);
        let model = compile::compile(schema, language, source, &mut faults);
        if faults.is_empty() { Ok(model) } else { Err(faults.into_errors(&model.source)) }
    }

    pub fn source(&self) -> &str {
        &self.source
    }

    pub fn language(&self) -> Language {
        self.language
    }

    /// Whether SpiceDB's rules apply, as opposed to OpenFGA's.
    pub fn is_zed(&self) -> bool {
        self.language == Language::Zed
    }

    /// What is accepted but probably not meant, or would be refused by the model's own system.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub fn types(&self) -> impl ExactSizeIterator<Item = (TypeId, &ObjectType)> {
        (0..u16::MAX).map(TypeId).zip(&self.types)
    }

    pub fn relations(&self) -> impl ExactSizeIterator<Item = (RelationId, &Relation)> {
        (0..u16::MAX).map(RelationId).zip(&self.relations)
    }

    pub fn relations_of(&self, type_id: TypeId) -> impl Iterator<Item = (RelationId, &Relation)> {
        self.object_type(type_id).relations.iter().map(|&id| (id, self.relation(id)))
    }

    pub fn conditions(&self) -> &[ConditionDefinition] {
        &self.conditions
    }

    /// `user`, `user:*` or `group#member`.
    pub fn form_text(&self, subject: &AllowedSubject) -> String {
        let type_name = &self.object_type(subject.type_id).name;
        match subject.form {
            SubjectForm::Object => type_name.clone(),
            SubjectForm::Wildcard => format!("{type_name}:*"),
            SubjectForm::Userset(id) => format!("{type_name}#{}", self.relation(id).name),
        }
    }

    pub fn type_id(&self, name: &str) -> Option<TypeId> {
        self.type_ids.get(name).copied()
    }

    pub fn relation_id(&self, type_id: TypeId, name: &str) -> Option<RelationId> {
        self.object_type(type_id).relation_ids.get(name).copied()
    }

    pub fn condition_id(&self, name: &str) -> Option<ConditionId> {
        self.condition_ids.get(name).copied()
    }
}

#[expect(clippy::indexing_slicing, reason = "ids are positions that this model handed out")]
impl Model {
    #[inline]
    pub fn object_type(&self, id: TypeId) -> &ObjectType {
        &self.types[id.index()]
    }

    #[inline]
    pub fn relation(&self, id: RelationId) -> &Relation {
        &self.relations[id.index()]
    }

    pub fn condition(&self, id: ConditionId) -> &ConditionDefinition {
        &self.conditions[id.index()]
    }
}
