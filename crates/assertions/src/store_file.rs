//! OpenFGA's store files, as `fga model test` uses them.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde_saphyr::Spanned;
use whocan_types::{Context, ObjectRef, SubjectRef};

use crate::{
    Assertion, Claim, Decision, LoadError, Scenario, Suite,
    suite::Intake,
    tuple_file::{self, Tuple},
    yaml::{Document, line_of},
};

type Text = Spanned<String>;
/// What is expected, by relation.
type Expectations<T> = Spanned<BTreeMap<String, Spanned<T>>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "name")]
    _name: Option<String>,
    #[serde(rename = "description")]
    _description: Option<String>,
    #[serde(rename = "model")]
    _model: Option<String>,
    #[serde(rename = "model_file")]
    _model_file: Option<String>,
    tuples: Option<Vec<Spanned<Tuple>>>,
    tuple_file: Option<String>,
    tuple_files: Option<Vec<String>>,
    tests: Option<Vec<Test>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Test {
    name: Option<String>,
    #[serde(rename = "description")]
    _description: Option<String>,
    tuples: Option<Vec<Spanned<Tuple>>>,
    tuple_file: Option<String>,
    tuple_files: Option<Vec<String>>,
    check: Option<Vec<Check>>,
    list_objects: Option<Vec<ListObjects>>,
    list_users: Option<Vec<ListUsers>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Check {
    user: Option<Text>,
    users: Option<Vec<Text>>,
    object: Option<Text>,
    objects: Option<Vec<Text>>,
    context: Option<Context>,
    assertions: Expectations<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ListObjects {
    user: Text,
    r#type: String,
    context: Option<Context>,
    assertions: Expectations<Option<BTreeSet<String>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ListUsers {
    object: Text,
    user_filter: Vec<UserFilter>,
    context: Option<Context>,
    assertions: Expectations<Option<Users>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct UserFilter {
    r#type: String,
    relation: Option<String>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Users {
    users: Option<BTreeSet<String>>,
    excluded_users: Option<BTreeSet<String>>,
}

pub(crate) fn load(document: &Document, suite: Suite) -> Result<Suite, LoadError> {
    let file: File = document.parse()?;
    let read_tuples = |inline: Option<Vec<_>>, one: Option<String>, more: Option<Vec<String>>| {
        let mut intake = Intake::new(&suite.model);
        for name in one.iter().chain(more.iter().flatten()) {
            tuple_file::read(&document.beside(name)?, &mut intake)?;
        }
        tuple_file::add_all(document, inline.unwrap_or_default(), &mut intake)?;
        Ok::<_, LoadError>(intake.finish())
    };
    let relationships = read_tuples(file.tuples, file.tuple_file, file.tuple_files)?;
    let mut scenarios = Vec::new();
    for test in file.tests.into_iter().flatten() {
        let mut reader = Reader { document, assertions: Vec::new() };
        test.check.iter().flatten().try_for_each(|each| reader.check(each))?;
        test.list_objects.iter().flatten().try_for_each(|each| reader.list_objects(each))?;
        test.list_users.iter().flatten().try_for_each(|each| reader.list_users(each))?;
        let relationships = read_tuples(test.tuples, test.tuple_file, test.tuple_files)?;
        scenarios.push(Scenario { name: test.name, relationships, assertions: reader.assertions });
    }
    Ok(Suite { relationships, scenarios, ..suite })
}

struct Reader<'a> {
    document: &'a Document<'a>,
    assertions: Vec<Assertion>,
}

impl Reader<'_> {
    fn add<T>(
        &mut self,
        expectations: &Expectations<T>,
        context: Option<&Context>,
        claim: impl Fn(&T) -> Claim,
    ) -> Result<(), LoadError> {
        if expectations.value.is_empty() {
            return Err(self
                .document
                .fault(expectations, "`assertions` is empty, so this tests nothing"));
        }
        self.assertions.extend(expectations.value.iter().map(|(relation, expected)| Assertion {
            line: line_of(expected),
            permission: relation.clone(),
            context: context.cloned(),
            claim: claim(&expected.value),
        }));
        Ok(())
    }

    fn check(&mut self, check: &Check) -> Result<(), LoadError> {
        let users: Vec<&Text> = check.user.iter().chain(check.users.iter().flatten()).collect();
        let objects: Vec<&Text> =
            check.object.iter().chain(check.objects.iter().flatten()).collect();
        if users.is_empty() || objects.is_empty() {
            let message = "a check needs `user` or `users`, and `object` or `objects`";
            return Err(self.document.fault(&check.assertions, message));
        }
        for user in users {
            let subject: SubjectRef = self.document.value(user)?;
            for object in &objects {
                let resource: ObjectRef = self.document.value(object)?;
                self.add(&check.assertions, check.context.as_ref(), |is_allowed| Claim::Check {
                    subject: subject.clone(),
                    resource: resource.clone(),
                    expected: if *is_allowed { Decision::Allowed } else { Decision::Denied },
                })?;
            }
        }
        Ok(())
    }

    fn list_objects(&mut self, list: &ListObjects) -> Result<(), LoadError> {
        let subject: SubjectRef = self.document.value(&list.user)?;
        self.add(&list.assertions, list.context.as_ref(), |objects| Claim::Resources {
            subject: subject.clone(),
            type_name: list.r#type.clone(),
            expected: objects.clone().unwrap_or_default(),
        })
    }

    fn list_users(&mut self, list: &ListUsers) -> Result<(), LoadError> {
        let resource: ObjectRef = self.document.value(&list.object)?;
        if list.user_filter.is_empty() {
            return Err(self.document.fault(&list.object, "`user_filter` needs a `type`"));
        }
        let subject_type = |UserFilter { r#type, relation }: &UserFilter| match relation.as_deref()
        {
            None | Some("") => r#type.clone(),
            Some(relation) => format!("{type}#{relation}"),
        };
        self.add(&list.assertions, list.context.as_ref(), |users| {
            let Users { users, excluded_users } = users.clone().unwrap_or_default();
            Claim::Subjects {
                resource: resource.clone(),
                subject_types: list.user_filter.iter().map(subject_type).collect(),
                expected: users.unwrap_or_default(),
                excluded: excluded_users,
            }
        })
    }
}
