//! `whocan test`.

use std::{io::Write, path::PathBuf, process::ExitCode};

use anyhow::Result;

#[derive(clap::Args)]
pub struct Test {
    /// SpiceDB validation files and OpenFGA store files. A model on its own is checked for errors
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

impl Test {
    pub fn run(self) -> Result<ExitCode> {
        let mut output = std::io::stdout().lock();
        let (mut passed, mut failed_files) = (0, 0);
        for file in &self.files {
            let report = whocan_assertions::run_file(file);
            write!(output, "{report}")?;
            passed += report.passed;
            failed_files += usize::from(!report.holds());
        }
        match (self.files.len(), failed_files) {
            (1, _) => {}
            (files, 0) => writeln!(output, "\nAll {files} files pass. Assertions held: {passed}.")?,
            (files, failed) => writeln!(output, "\n{failed} of {files} files failed.")?,
        }
        Ok(if failed_files == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }
}
