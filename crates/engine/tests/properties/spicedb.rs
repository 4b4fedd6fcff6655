//! The real SpiceDB must give the engine's answers.

use std::{
    net::TcpListener,
    process::{Child, Command, Stdio},
    time::Duration,
};

use serde_json::{Value, json};
use whocan_engine::Verdict;
use whocan_model::{Model, SubjectForm};
use whocan_types::{Relationship, SubjectRef};

use crate::{
    cases, engine,
    generate::{Case, Shape},
};

/// `spicedb serve-testing`, which keeps a store for each key.
struct Server {
    process: Child,
    address: String,
    agent: ureq::Agent,
}

impl Server {
    fn start() -> Self {
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [grpc, address] = listeners.map(|each| each.local_addr().unwrap().to_string());
        let process = Command::new("spicedb")
            .args(["serve-testing", "--skip-release-check", "--readonly-grpc-enabled=false"])
            .args(["--grpc-addr", &grpc, "--http-enabled", "--http-addr", &address])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .expect("`spicedb` is on PATH");
        let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        let server = Self { process, address, agent: agent.build().into() };
        let is_ready = |_| {
            std::thread::sleep(Duration::from_millis(100));
            let health = server.agent.get(format!("http://{}/healthz", server.address)).call();
            health.is_ok_and(|answer| answer.status().is_success())
        };
        assert!((0..600).any(is_ready), "SpiceDB did not start");
        server
    }

    fn post(&self, case: &Case, path: &str, body: Value) -> Value {
        let request = self.agent.post(format!("http://{}/v1/{path}", self.address));
        let request = request.header("authorization", format!("Bearer seed-{}", case.seed));
        let mut answer = request.send_json(body).unwrap();
        let body: Value = answer.body_mut().read_json().unwrap();
        assert!(answer.status().is_success(), "{path}: {body}\n{case}");
        body
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

fn object(type_name: &str, id: &str) -> Value {
    json!({"objectType": type_name, "objectId": id})
}

fn subject(subject: &SubjectRef) -> Value {
    json!({"object": object(subject.type_name(), subject.id()), "optionalRelation": subject.relation()})
}

fn update(Relationship { key, condition, .. }: &Relationship) -> Value {
    let caveat = condition.as_ref().map(|c| json!({"caveatName": c.name, "context": c.context}));
    json!({"operation": "OPERATION_TOUCH", "relationship": {
        "resource": object(key.resource.type_name(), key.resource.id()),
        "relation": key.relation,
        "subject": subject(&key.subject),
        "optionalCaveat": caveat,
    }})
}

/// Where a relation lists a type with a caveat and also a userset of that type, SpiceDB 1.56 can
/// conclude that it has no caveats, and its memory store then leaves those relationships out.
fn loses_caveats(model: &Model) -> bool {
    model.relations().any(|(_, relation)| {
        let mut caveated = relation.subjects.iter().filter(|each| each.condition.is_some());
        caveated.any(|one| {
            relation.subjects.iter().any(|other| {
                let is_userset =
                    [one, other].iter().any(|s| matches!(s.form, SubjectForm::Userset(_)));
                is_userset
                    && other.condition.is_none()
                    && other.type_id == one.type_id
                    && other.form != one.form
            })
        })
    })
}

#[test]
#[ignore = "needs the `spicedb` command"]
fn spicedb_gives_the_same_answers() {
    let server = Server::start();
    let mut seen = [0; 3];
    // SpiceDB has no answer on cyclic data, and refuses some of the models that get a warning.
    let shape = Shape { is_cyclic: false, ..Shape::ANY };
    let fits = |case: &Case| {
        case.model.is_zed() && case.model.warnings().is_empty() && !loses_caveats(&case.model)
    };
    for mut case in cases(shape).filter(fits) {
        // Its clock cannot be set.
        case.relationships.retain(|relationship| relationship.expires_at.is_none());
        server.post(&case, "schema/write", json!({"schema": case.text}));
        let updates = Value::from_iter(case.relationships.iter().map(update));
        server.post(&case, "relationships/write", json!({"updates": updates}));

        let questions = Vec::from_iter(case.questions().filter(|(who, ..)| !who.is_wildcard()));
        let items = questions.iter().map(|(who, permission, resource)| {
            let resource = object(resource.type_name(), resource.id());
            json!({"resource": resource, "permission": permission, "subject": subject(who), "context": case.context})
        });
        let (mut items, fresh) = (Value::from_iter(items), json!({"fullyConsistent": true}));
        let body = json!({"consistency": fresh, "items": items});
        let answers = server.post(&case, "permissions/checkbulk", body);

        let engine = engine(&case.model, &case.relationships);
        let circumstances = case.circumstances();
        for (index, (who, permission, resource)) in questions.iter().enumerate() {
            let (kind, ours) =
                match engine.check(who, permission, resource, &circumstances).unwrap() {
                    Verdict::Allowed => (0, "PERMISSIONSHIP_HAS_PERMISSION"),
                    Verdict::Denied => (1, "PERMISSIONSHIP_NO_PERMISSION"),
                    Verdict::Conditional(_) => (2, "PERMISSIONSHIP_CONDITIONAL_PERMISSION"),
                };
            // In bulk, `.all()` can give one resource the caveat of another, so a single check decides.
            if answers["pairs"][index]["item"]["permissionship"] != ours {
                let mut alone = items[index].take();
                alone["consistency"] = fresh.clone();
                let theirs = server.post(&case, "permissions/check", alone);
                assert_eq!(theirs["permissionship"], ours, "{who} {permission} {resource}\n{case}");
            }
            seen[kind] += 1;
        }
    }
    assert!(seen.iter().all(|count| *count >= 10), "too few were compared: {seen:?}");
}
