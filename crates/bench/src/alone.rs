//! A check inside the process, and the index's memory.

use std::{fs::File, io::BufReader, process::Command, time::Instant};

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use whocan_engine::{Circumstances, Verdict};
use whocan_types::{ObjectRef, SubjectRef, Timestamp};

use crate::{measure::Samples, servers::resident_bytes, write_workload};

#[derive(Serialize, Deserialize)]
pub struct Alone {
    pub check_seconds: f64,
    pub bytes_per_relationship: f64,
}

/// Measures in a new process, which has no freed memory to hide the index in.
pub fn measure(size: usize) -> Result<Alone> {
    let output =
        Command::new(std::env::current_exe()?).arg("alone").arg(size.to_string()).output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(serde_json::from_slice(&output.stdout)?)
}

pub fn run(size: usize) -> Result<()> {
    let file = tempfile::NamedTempFile::new()?;
    let mut writer = Command::new(std::env::current_exe()?);
    ensure!(writer.arg("workload").arg(file.path()).arg(size.to_string()).status()?.success());
    let before = resident_bytes(std::process::id())?;
    let engine = whocan_bench::engine(BufReader::new(File::open(&file)?))?;
    let bytes = resident_bytes(std::process::id())? - before;

    let (now, mut times) = (Circumstances::at(Timestamp::UNIX_EPOCH), Samples::default());
    for check in write_workload(file.path(), size)?.checks {
        let (who, what): (SubjectRef, ObjectRef) =
            (check.subject.parse()?, check.resource.parse()?);
        let began = Instant::now();
        let verdict = engine.check(&who, check.permission, &what, &now)?;
        times.time(began);
        ensure!((verdict == Verdict::Allowed) == check.allowed, "wrong answer on {who} and {what}");
    }
    let bytes_per_relationship = bytes / engine.len() as f64;
    let alone = Alone { check_seconds: times.median(), bytes_per_relationship };
    println!("{}", serde_json::to_string(&alone)?);
    Ok(())
}
