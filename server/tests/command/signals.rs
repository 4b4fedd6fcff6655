//! Freezing processes that a test has started.

use std::process::Command;

use crate::{Server, eventually};

/// A process that has ended meanwhile is passed over.
pub fn signal(name: &str, ids: &[String]) {
    let script = format!(r#"kill -{name} "$@""#);
    Command::new("sh").args(["-c", &script, "sh"]).args(ids).output().unwrap();
}

/// The processes go on when this is dropped.
pub struct Frozen(Vec<String>);

impl Frozen {
    pub fn new(ids: impl IntoIterator<Item = String>) -> Self {
        let frozen = Self(ids.into_iter().collect());
        signal("STOP", &frozen.0);
        // On a busy machine their threads go on for a moment after the signal.
        eventually("the processes stopped", || {
            let listed =
                Command::new("ps").args(["-o", "stat=", "-p", &frozen.0.join(",")]).output();
            let states = String::from_utf8(listed.unwrap().stdout).unwrap();
            states.split_whitespace().all(|state| state.starts_with(['T', 'Z']))
        });
        frozen
    }
}

impl Drop for Frozen {
    fn drop(&mut self) {
        signal("CONT", &self.0);
    }
}

impl Server {
    pub fn freeze(&self) -> Frozen {
        Frozen::new([self.process.0.id().to_string()])
    }
}
