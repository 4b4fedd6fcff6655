//! The writers and checkers. Each stays with one replica, so that a frozen one stops only its own.

use std::{
    sync::{
        Mutex, MutexGuard, PoisonError, RwLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread::{Scope, sleep},
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde_json::{Value, json};

use super::history::{Allowed, History, Write};
use crate::{Client, KEY, eventually, postgres::Cluster};

const WRITERS: usize = 4;
const KEYS: usize = WRITERS * 9;
const HEALING_LIMIT: Duration = Duration::from_secs(90);

/// A key is one person's access to one document. It hangs on this relationship, and whether that
/// gives the access or takes it away: a role, membership of a group that has one, or a block.
fn relationship(key: usize) -> (String, bool) {
    match key % 3 {
        0 => (format!("document:a#viewer@user:{key}"), true),
        1 => (format!("group:team#member@user:{key}"), true),
        _ => (format!("document:a#blocked@user:{key}"), false),
    }
}

/// None for each check that is not answered.
fn ask(client: &Client, keys: &[usize]) -> Vec<Option<bool>> {
    let check = |key| json!({"subject": format!("user:{key}"), "permission": "view", "resource": "document:a"});
    let post = |path, body| client.try_post(KEY, path, &body).map(|it| it.1).unwrap_or_default();
    let read = |answer: &Value| answer["allowed"].as_bool().filter(|_| answer["error"].is_null());
    if let [key] = keys {
        return vec![read(&post("/v1/check", check(key)))];
    }
    let batch = post("/v1/check/batch", json!({"checks": Vec::from_iter(keys.iter().map(check))}));
    (0..keys.len()).map(|place| read(&batch["results"][place])).collect()
}

pub struct Workload {
    clients: RwLock<Vec<Client>>,
    history: Mutex<History>,
    /// Each write holds it shared, so taking it alone stops them all.
    writing: RwLock<()>,
    is_stopped: AtomicBool,
}

impl Workload {
    /// Leaves every key revoked.
    pub fn prepare(clients: Vec<Client>) -> Self {
        let mut write = vec!["document:a#viewer@group:team#member".to_owned()];
        for (block, _) in (0..KEYS).map(relationship).filter(|(_, gives)| !gives) {
            write.extend([block.replace("#blocked", "#viewer"), block]);
        }
        clients[0].post("/v1/relationships", &json!({"write": write}));
        let (writing, is_stopped) = Default::default();
        Self { clients: clients.into(), history: History::new(KEYS).into(), writing, is_stopped }
    }

    pub fn start<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>, random: &mut StdRng) {
        for number in 0..WRITERS {
            for step in [Self::write, Self::check] {
                let mut random = StdRng::seed_from_u64(random.random());
                scope.spawn(move || {
                    while !self.is_stopped.load(SeqCst) {
                        step(self, number, &mut random);
                        sleep(Duration::from_millis(random.random_range(10..120)));
                    }
                });
            }
        }
    }

    pub fn stop(&self) {
        self.is_stopped.store(true, SeqCst);
    }

    pub fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn use_clients(&self, clients: Vec<Client>) {
        *self.clients.write().unwrap() = clients;
    }

    fn client(&self, replica: usize) -> Client {
        self.clients.read().unwrap()[replica].clone()
    }

    fn write(&self, number: usize, random: &mut StdRng) {
        // The low keys change often. The high ones stay as they are long enough to show old state.
        let own =
            random.random_range(0..KEYS / WRITERS).min(random.random_range(0..KEYS / WRITERS));
        let (key, is_grant) = (own * WRITERS + number, random.random_bool(0.5));
        let (text, gives) = relationship(key);
        let verb = if is_grant == gives { "write" } else { "delete" };
        let turn = self.writing.read().unwrap_or_else(PoisonError::into_inner);
        let (client, began) = (self.client(number % 2), Instant::now());
        let answer = client.try_post(KEY, "/v1/relationships", &json!({verb: [text]}));
        let is_acknowledged = answer.is_ok_and(|(status, _)| status == 200);
        let write = Write { is_grant, is_acknowledged, during: began..Instant::now() };
        self.history().note_write(key, write);
        drop(turn);
        self.check_keys(number % 2, &[key]);
    }

    fn check(&self, number: usize, random: &mut StdRng) {
        let count = if random.random_bool(0.3) { KEYS / 3 } else { 1 };
        let first = random.random_range(0..KEYS);
        self.check_keys(number % 2, &Vec::from_iter((first..first + count).map(|key| key % KEYS)));
    }

    fn check_keys(&self, replica: usize, keys: &[usize]) -> Vec<Option<bool>> {
        let began = Instant::now();
        let answers = ask(&self.client(replica), keys);
        let (during, mut history) = (began..Instant::now(), self.history());
        for (&key, &answer) in keys.iter().zip(&answers) {
            history.note_check(Allowed { key, replica, during: during.clone() }, answer);
        }
        answers
    }

    pub fn wait_for_writes(&self, count: usize) {
        let acknowledged = || {
            let counts = self.history().counts;
            counts.grants + counts.revokes
        };
        let before = acknowledged();
        eventually("writes were acknowledged", || acknowledged() >= before + count);
    }

    /// Waits for writes to go on, and then stops them until both replicas are ready, take a write,
    /// and answer every key as the database has it. Every "allowed" so far is judged on the way.
    pub fn must_heal(&self, database: &Cluster) {
        self.wait_for_writes(KEYS / 3);
        let _alone = self.writing.write().unwrap();
        let deadline = Instant::now() + HEALING_LIMIT;
        loop {
            let difference = (0..2).find_map(|replica| self.difference(database, replica));
            self.must_have_no_wrong_answer();
            let Some(difference) = difference else { return };
            assert!(Instant::now() < deadline, "it did not heal: {difference}");
            sleep(Duration::from_millis(200));
        }
    }

    fn difference(&self, database: &Cluster, replica: usize) -> Option<String> {
        let stored = database.query(
            "SELECT concat(resource, '#', relation, '@', subject) FROM relationships WHERE removed_revision IS NULL",
        );
        let answers = self.check_keys(replica, &Vec::from_iter(0..KEYS));
        for (key, answer) in answers.into_iter().enumerate() {
            let (text, gives) = relationship(key);
            let expected = stored.lines().any(|line| line == text) == gives;
            if answer != Some(expected) {
                let history = self.history().describe(key, Instant::now());
                return Some(format!(
                    "replica {replica} answers {answer:?} and not {expected} for {text}\n{history}"
                ));
            }
        }
        let (client, write) =
            (self.client(replica), json!({"write": ["document:b#viewer@user:b"]}));
        let statuses =
            [client.status_of("/readyz"), client.post_as(KEY, "/v1/relationships", &write).0];
        (statuses != [200; 2])
            .then(|| format!("replica {replica} answers /readyz and a write with {statuses:?}"))
    }

    #[expect(clippy::panic, reason = "this is how the test fails")]
    fn must_have_no_wrong_answer(&self) {
        let mut history = self.history();
        let wrong = history.take_wrong_answers();
        if let Some(Allowed { key, replica, during }) = wrong.first() {
            panic!(
                "{} checks were wrongly allowed. The first hangs on {}:\n{}{}  allowed by replica {replica}",
                wrong.len(),
                relationship(*key).0,
                history.describe(*key, during.end),
                history.span(during)
            );
        }
    }
}
