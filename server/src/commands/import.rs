//! `whocan import`.

use std::{path::PathBuf, sync::atomic::Ordering::Relaxed, time::Duration};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use whocan_imports::Source;
use whocan_model::read_text;
use whocan_service::{ImportOptions, Service, Settings};
use whocan_types::Imported;

use crate::deployment::{Data, in_full, open};

#[derive(clap::Args)]
pub struct Import {
    /// Relationship lines, a SpiceDB or OpenFGA file or export, a CSV of role assignments, or a Casbin policy
    file: PathBuf,

    /// Do everything, and then undo it
    #[arg(long)]
    dry_run: bool,

    /// For a Casbin policy, its model.conf
    #[arg(long, value_name = "FILE")]
    casbin_model: Option<PathBuf>,

    /// Make the model that the file brings the present one. A new database takes it anyway
    #[arg(long)]
    replace_model: bool,

    #[command(flatten)]
    data: Data,
}

/// Drawn only on a terminal.
async fn show_progress(bar: &ProgressBar, options: &ImportOptions) -> ! {
    let style = ProgressStyle::with_template(
        "{bar:30} {human_pos} of {human_len} relationships, {elapsed} {msg}",
    );
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    loop {
        bar.set_position(options.progress.load(Relaxed));
        bar.set_message(if Some(bar.position()) == bar.length() {
            "(filing them in the directory)"
        } else {
            ""
        });
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}

impl Import {
    pub async fn run(self) -> Result<()> {
        let (name, model) = (self.file.display().to_string(), self.data.model_source()?);
        let (text, casbin_model) =
            (read_text(&self.file)?, self.casbin_model.as_deref().map(read_text).transpose()?);
        let source =
            Source { text: &text, path: Some(&self.file), casbin_model: casbin_model.as_deref() };
        let contents = whocan_imports::read(&source).map_err(in_full).context(name.clone())?;
        drop(text);

        let store = open(&self.data.url(false)).await?;
        let service = Service::new(store.clone(), Settings::default());
        let options = ImportOptions {
            replace_model: self.replace_model,
            dry_run: self.dry_run,
            ..Default::default()
        };
        let bar = ProgressBar::new(contents.relationships.len() as u64);
        let imported = tokio::select! {
            imported = service.import_contents(contents, model.as_deref(), options.clone()) => imported,
            never = show_progress(&bar, &options) => never,
        };
        bar.finish_and_clear();
        store.close().await;

        let Imported { read, written, revision, notes, .. } =
            imported.map_err(in_full).context(name)?;
        match revision {
            Some(revision) => println!(
                "Read {read} relationships and wrote {written}. The revision is {revision}."
            ),
            None => println!(
                "Read {read} relationships and would write {written}. Nothing has changed."
            ),
        }
        notes.iter().for_each(|note| println!("{note}"));
        Ok(())
    }
}
