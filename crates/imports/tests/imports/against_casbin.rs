use std::sync::Arc;

use casbin::{CoreApi, DefaultModel, Enforcer, StringAdapter};
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use whocan_engine::{Circumstances, Engine, Verdict};
use whocan_imports::{Contents, Source, read};
use whocan_model::Model;
use whocan_types::{Problem, Timestamp};

const PLAIN: &str = "
[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = g(r.sub, p.sub) && r.obj == p.obj && r.act == p.act";

fn with_domains() -> String {
    let model = PLAIN.replace("sub, obj", "sub, dom, obj").replace("_, _", "_, _, _");
    model.replace("p.sub)", "p.sub, r.dom) && p.dom == r.dom")
}

fn import(policy: &str, model: &str) -> Result<Contents, Problem> {
    read(&Source { text: policy, path: None, casbin_model: Some(model) })
}

async fn both(policy: &str, model: &str) -> (Engine, Enforcer) {
    let contents = import(policy, model).unwrap();
    assert_eq!(contents.faults, []);
    let mut engine = Engine::new(Arc::new(Model::parse(&contents.model.unwrap()).unwrap()));
    for (_, relationship) in &contents.relationships {
        engine.model().validate(relationship).unwrap();
        engine.insert(relationship);
    }
    let model = DefaultModel::from_str(model).await.unwrap();
    (engine, Enforcer::new(model, StringAdapter::new(policy)).await.unwrap())
}

fn allows(engine: &Engine, user: &str, permission: &str, resource: &str) -> bool {
    let (who, what) =
        (format!("user:{user}").parse().unwrap(), format!("resource:{resource}").parse().unwrap());
    engine.check(&who, permission, &what, &Circumstances::at(Timestamp::UNIX_EPOCH)).unwrap()
        == Verdict::Allowed
}

/// Each as Casbin and as Whocan spells it.
const USERS: [(&str, &str); 4] =
    [("ana", "ana"), ("bo@example.com", "bo@example.com"), ("c d", "c%20d"), ("*", "%2A")];
const OBJECTS: [(&str, &str); 3] = [("b/c", "b/c"), ("c", "c"), ("*", "%2A")];
const ACTIONS: [(&str, &str); 4] =
    [("read", "read"), ("GET", "get"), ("rw", "can_rw"), ("löschen", "luf6schen")];
const DOMAINS: [(&str, &str); 2] = [("a", "a/"), ("a/b", "a%2Fb/")];
const ROLES: [&str; 4] = ["admin", "editor", "reader", "night shift"];

fn random_policy(rng: &mut StdRng, has_domains: bool) -> String {
    let everyone: Vec<_> = USERS.iter().map(|(name, _)| *name).chain(ROLES).collect();
    let mut lines = Vec::new();
    for number in 0..rng.random_range(8..30) {
        let who = everyone.choose(rng).unwrap();
        let domain = if has_domains {
            format!(", {}", DOMAINS.choose(rng).unwrap().0)
        } else {
            String::new()
        };
        lines.push(match number % 2 {
            0 => format!(
                "p, {who}{domain}, {}, {}",
                OBJECTS.choose(rng).unwrap().0,
                ACTIONS[number / 2 % ACTIONS.len()].0
            ),
            _ => format!("g, {who}, {}{domain}", ROLES.choose(rng).unwrap()),
        });
    }
    lines.join("\n")
}

#[tokio::test]
async fn random_policies_decide_as_they_do_in_casbin() {
    let mut allowed = 0;
    for seed in 0..120 {
        let has_domains = seed % 2 == 1;
        let policy = random_policy(&mut StdRng::seed_from_u64(seed), has_domains);
        let (engine, casbin) =
            both(&policy, &if has_domains { with_domains() } else { PLAIN.into() }).await;
        for (domain, prefix) in if has_domains { &DOMAINS[..] } else { &[("", "")] } {
            for ((user, id), (object, name)) in
                USERS.into_iter().flat_map(|user| OBJECTS.map(|it| (user, it)))
            {
                for (action, permission) in ACTIONS {
                    let theirs = match has_domains {
                        true => casbin.enforce((user, domain, object, action)),
                        false => casbin.enforce((user, object, action)),
                    };
                    let ours = allows(&engine, id, permission, &format!("{prefix}{name}"));
                    assert_eq!(
                        ours,
                        theirs.unwrap(),
                        "{user} {domain} {object} {action} in\n{policy}"
                    );
                    allowed += usize::from(ours);
                }
            }
        }
    }
    assert!(allowed > 500, "only {allowed} were allowed");
}

#[tokio::test]
async fn a_chain_is_refused_before_casbin_stops_following_it() {
    let chain = |length: usize| {
        let links: String = (1..length).map(|n| format!("g, r{}, r{n}\n", n - 1)).collect();
        format!("g, ana, r0\n{links}p, r{}, data, read", length - 1)
    };
    let (engine, casbin) = both(&chain(8), PLAIN).await;
    assert!(
        allows(&engine, "ana", "read", "data") && casbin.enforce(("ana", "data", "read")).unwrap()
    );
    assert!(import(&chain(9), PLAIN).unwrap().faults[0].1.contains("nest"));
}

#[test]
fn other_models_are_refused_by_name() {
    for (from, to, name) in [
        ("g(r.sub, p.sub)", "r.sub == p.sub", "ACL"),
        ("r.obj == p.obj", "keyMatch2(r.obj, p.obj)", "RESTful"),
        ("r.obj == p.obj", "r.obj.Owner == r.sub", "ABAC"),
        ("== allow))", "== allow)) && !some(where (p.eft == deny))", "deny-override"),
        ("some(where (p.eft == allow))", "priority(p.eft) || deny", "priority"),
        ("g = _, _", "g = _, _\ng2 = _, _", "resource roles"),
        ("p.act", "p.act || r.sub == \"root\"", "superuser"),
        (" && r.act == p.act", "", "of its own"),
        ("sub, obj, act", "sub, act, obj", "of its own"),
    ] {
        let detail = import("p, a, b, read", &PLAIN.replace(from, to)).unwrap_err().detail;
        assert!(detail.contains(name), "{detail}");
    }
    let faults =
        import("p, a, b, GET\np, a, b, get\np, a, b, read, deny\ng2, a, b\np, a, , read", PLAIN)
            .unwrap()
            .faults;
    assert_eq!(
        std::collections::BTreeSet::from_iter(faults.iter().map(|(line, _)| *line)),
        [2, 3, 4, 5].into()
    );
}
