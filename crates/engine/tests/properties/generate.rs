//! Random models and relationships. A model is made as a tree of its own and then written as text,
//! so that the parsers are tested along with the engine.

use std::{collections::BTreeMap, fmt, sync::Arc};

use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use whocan_engine::Circumstances;
use whocan_model::Model;
use whocan_types::{Condition, Context, ObjectRef, Relationship, SubjectRef, Timestamp};

pub const TYPES: [&str; 2] = ["folder", "group"];
pub const NAMES: [&str; 6] = ["parent", "owner", "member", "edit", "view", "share"];
/// The first few names are only ever written.
const WRITTEN: usize = 3;
const IDS: usize = 3;
/// Each is a condition, and the name of its one parameter with `is_` before it.
const CONDITIONS: [&str; 2] = ["open", "paid"];

pub fn now() -> Timestamp {
    "2030-01-01T00:00:00Z".parse().unwrap()
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub has_exclusion: bool,
    pub is_cyclic: bool,
    pub lacks_context: bool,
}

impl Shape {
    pub const ANY: Self = Self { has_exclusion: true, is_cyclic: true, lacks_context: true };
}

pub enum Term {
    Direct,
    Nil,
    Itself,
    Name(&'static str),
    Arrow { target: &'static str, all: bool },
    Join(Operator, Box<Term>, Box<Term>),
}

/// In the order of SpiceDB's precedence, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Operator {
    ButNot,
    And,
    Or,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Form {
    type_name: &'static str,
    /// Empty, `:*` or `#relation`.
    suffix: String,
    condition: Option<&'static str>,
    expires: bool,
}

pub struct Definition {
    forms: Vec<Form>,
    pub term: Term,
}

type Definitions = BTreeMap<(&'static str, &'static str), Definition>;

pub struct Case {
    pub seed: u64,
    shape: Shape,
    pub definitions: Definitions,
    pub text: String,
    pub model: Arc<Model>,
    pub relationships: Vec<Relationship>,
    pub context: Context,
}

struct Author<'a> {
    rng: &'a mut StdRng,
    shape: Shape,
    is_zed: bool,
    /// Whether to use what only SpiceDB can express.
    is_exotic: bool,
}

impl Author<'_> {
    fn pick(&mut self, names: &[&'static str]) -> &'static str {
        names.choose(self.rng).unwrap()
    }

    fn form(&mut self, is_link: bool) -> Form {
        let (type_name, suffix) = match self.rng.random_range(0..10) {
            0 if is_link && self.is_exotic => (self.pick(&TYPES), "#member".into()),
            _ if is_link => (self.pick(&TYPES), String::new()),
            0..4 => ("user", String::new()),
            4..6 => ("user", ":*".into()),
            6 => (self.pick(&TYPES), String::new()),
            _ => (self.pick(&TYPES), format!("#{}", self.pick(&NAMES[1..]))),
        };
        let condition = self.rng.random_bool(0.2).then(|| self.pick(&CONDITIONS));
        Form { type_name, suffix, condition, expires: self.is_zed && self.rng.random_bool(0.1) }
    }

    fn join(&mut self, left: Term, right: Term) -> Term {
        let operators = [Operator::Or, Operator::Or, Operator::And, Operator::ButNot];
        let operator =
            operators[self.rng.random_range(0..3 + usize::from(self.shape.has_exclusion))];
        Term::Join(operator, left.into(), right.into())
    }

    fn term(&mut self, position: usize, depth: usize) -> Term {
        match self.rng.random_range(0..20) {
            0..12 if depth > 0 => {
                let (left, right) =
                    (self.term(position, depth - 1), self.term(position, depth - 1));
                self.join(left, right)
            }
            0 if self.is_zed => Term::Nil,
            1 if self.is_exotic => Term::Itself,
            2 if self.is_exotic && self.shape.is_cyclic => Term::Name(self.pick(&NAMES)),
            3..8 | 12..15 => Term::Arrow {
                target: self.pick(&NAMES[1..]),
                all: self.is_exotic && self.rng.random_bool(0.3),
            },
            _ => Term::Name(self.pick(&NAMES[1..position])),
        }
    }

    fn definition(&mut self, position: usize) -> Definition {
        let is_written = position < WRITTEN || (!self.is_zed && self.rng.random());
        let count = if is_written { self.rng.random_range(2..5) } else { 0 };
        let mut forms: Vec<Form> = (0..count).map(|_| self.form(position == 0)).collect();
        forms.sort();
        forms.dedup();
        let term = if position < WRITTEN {
            Term::Direct
        } else if is_written {
            let computed = self.term(position, 1);
            self.join(Term::Direct, computed)
        } else {
            self.term(position, 2)
        };
        Definition { forms, term }
    }
}

impl Definition {
    fn forms(&self, separator: &str) -> String {
        let each = self.forms.iter().map(|Form { type_name, suffix, condition, expires }| {
            let limits: Vec<&str> =
                condition.iter().copied().chain(expires.then_some("expiration")).collect();
            let with = if limits.is_empty() { "" } else { " with " };
            format!("{type_name}{suffix}{with}{}", limits.join(" and "))
        });
        each.collect::<Vec<_>>().join(separator)
    }

    /// With no more parentheses than SpiceDB's precedence needs.
    fn zed(term: &Term, needs_parentheses: impl Fn(Operator) -> bool) -> String {
        match term {
            Term::Direct | Term::Nil => "nil".into(),
            Term::Itself => "self".into(),
            Term::Name(name) => name.to_string(),
            Term::Arrow { target, all: true } => format!("parent.all({target})"),
            Term::Arrow { target: "edit", .. } => "parent.any(edit)".into(),
            Term::Arrow { target, .. } => format!("parent->{target}"),
            Term::Join(operator, left, right) => {
                let left = Self::zed(left, &(|inner| inner < *operator) as &dyn Fn(_) -> _);
                let right = Self::zed(right, &(|inner| inner <= *operator) as &dyn Fn(_) -> _);
                let text = format!("{left} {} {right}", ["-", "&", "+"][*operator as usize]);
                if needs_parentheses(*operator) { format!("({text})") } else { text }
            }
        }
    }

    fn fga(&self, term: &Term, is_nested: bool) -> String {
        match term {
            Term::Name(name) => name.to_string(),
            Term::Arrow { target, .. } => format!("{target} from parent"),
            Term::Join(operator, left, right) => {
                let word = ["but not", "and", "or"][*operator as usize];
                let text = format!("{} {word} {}", self.fga(left, true), self.fga(right, true));
                if is_nested { format!("({text})") } else { text }
            }
            _ => format!("[{}]", self.forms(", ")),
        }
    }
}

fn write(definitions: &Definitions, is_zed: bool) -> String {
    let header = ["model\n  schema 1.1\ntype user", "use expiration\nuse self\ndefinition user {}"];
    let mut lines = vec![header[usize::from(is_zed)].to_owned()];
    for owner in TYPES {
        lines.push(if is_zed {
            format!("/** A {owner}. */\ndefinition {owner} {{")
        } else {
            format!("type {owner}\n  relations")
        });
        for name in NAMES {
            let definition = &definitions[&(owner, name)];
            lines.push(match &definition.term {
                term if !is_zed => format!("    define {name}: {}", definition.fga(term, false)),
                Term::Direct => format!("  relation {name}: {}", definition.forms(" | ")),
                term => format!("  permission {name} = {}", Definition::zed(term, |_| false)),
            });
        }
        lines.extend(is_zed.then(|| "}".into()));
    }
    let (keyword, colon) = if is_zed { ("caveat", "") } else { ("condition", ":") };
    lines.extend(
        CONDITIONS
            .map(|name| format!("{keyword} {name}(is_{name}{colon} bool) {{\n  is_{name}\n}}")),
    );
    lines.join("\n") + "\n"
}

impl Case {
    /// Even seeds are in SpiceDB's language, and odd ones in OpenFGA's.
    pub fn new(seed: u64, shape: Shape) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        let (is_zed, is_exotic) = (seed.is_multiple_of(2), seed.is_multiple_of(4));
        let mut author = Author { rng: &mut rng, shape, is_zed, is_exotic };
        let attempt = |_| {
            let places =
                TYPES.into_iter().flat_map(|owner| (0..NAMES.len()).map(move |at| (owner, at)));
            let definitions =
                places.map(|(owner, at)| ((owner, NAMES[at]), author.definition(at))).collect();
            let text = write(&definitions, is_zed);
            match Model::parse(&text) {
                Ok(model) => Some((definitions, text, Arc::new(model))),
                Err(errors) => {
                    let message = &errors.diagnostics[0].message;
                    let is_recursion = message.ends_with("itself") || message.ends_with("anyone");
                    assert!(is_recursion, "{errors}\n{text}");
                    None
                }
            }
        };
        let (definitions, text, model) = (0..1000).find_map(attempt).unwrap();
        let mut context = Context::new();
        for name in CONDITIONS {
            if !shape.lacks_context || rng.random() {
                context.insert(format!("is_{name}"), rng.random::<bool>().into());
            }
        }
        let case =
            Self { seed, shape, definitions, text, model, relationships: Vec::new(), context };
        Self { relationships: case.random_relationships(&mut rng), ..case }
    }

    pub fn random_relationships(&self, rng: &mut StdRng) -> Vec<Relationship> {
        let written: Vec<_> =
            self.definitions.iter().filter(|(_, each)| !each.forms.is_empty()).collect();
        let mut found = BTreeMap::new();
        for _ in 0..rng.random_range(10..50) {
            let ((owner, name), definition) = written.choose(rng).unwrap();
            let Form { type_name, suffix, condition, expires } =
                definition.forms.choose(rng).unwrap();
            let (id, other) = (rng.random_range(0..IDS), rng.random_range(0..IDS));
            if !self.shape.is_cyclic && *type_name != "user" && (other, type_name) >= (id, owner) {
                continue;
            }
            let subject = if suffix == ":*" { suffix.clone() } else { format!(":{other}{suffix}") };
            let mut relationship: Relationship =
                format!("{owner}:{id}#{name}@{type_name}{subject}").parse().unwrap();
            if *expires || rng.random_bool(0.05) {
                let seconds = now().timestamp() + rng.random_range(-1..3);
                relationship.expires_at = Timestamp::from_timestamp(seconds, 0);
            }
            relationship.condition = condition.map(|name| {
                let stored = rng
                    .random_bool(0.3)
                    .then(|| (format!("is_{name}"), rng.random::<bool>().into()));
                Condition { name: name.into(), context: stored.into_iter().collect() }
            });
            found.insert(relationship.key.clone(), relationship);
        }
        found.into_values().collect()
    }

    pub fn circumstances(&self) -> Circumstances<'_> {
        Circumstances { context: Some(&self.context), ..Circumstances::at(now()) }
    }

    pub fn places(&self) -> impl Iterator<Item = (ObjectRef, &'static str)> {
        let objects = |&(owner, name): &(&'static str, _)| {
            (0..IDS).map(move |id| (ObjectRef::new(owner, &id.to_string()).unwrap(), name))
        };
        self.definitions.keys().flat_map(objects)
    }

    pub fn subjects(&self) -> impl Iterator<Item = SubjectRef> {
        let subjects = [
            "user:0",
            "user:1",
            "user:stranger",
            "user:*",
            "folder:0",
            "group:0#member",
            "folder:1#view",
        ];
        subjects.into_iter().map(|subject| subject.parse().unwrap())
    }

    pub fn questions(&self) -> impl Iterator<Item = (SubjectRef, &'static str, ObjectRef)> {
        self.subjects()
            .flat_map(|who| self.places().map(move |(object, name)| (who.clone(), name, object)))
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "seed {}, context {:?}\n{}", self.seed, self.context, self.text)?;
        self.relationships.iter().try_for_each(|each| writeln!(f, "{}", serde_json::json!(each)))
    }
}
