//! `whocan backup` and `whocan restore`.

use std::{
    fs::File,
    io::{BufReader, BufWriter},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, ensure};
use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use whocan_service::backup::{self, Summary};

use crate::deployment::Database;

#[derive(clap::Args)]
pub struct Backup {
    /// The backup's file
    file: PathBuf,

    #[command(flatten)]
    database: Database,
}

impl Backup {
    /// The file has its name only once it is whole, and only its owner can read it.
    pub async fn save(self) -> Result<()> {
        let (name, url) = (self.file.display(), self.database.url("whocan"));
        ensure!(!self.file.exists(), "{name} exists; choose another name");
        let folder =
            self.file.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let draft = tempfile::NamedTempFile::new_in(folder)
            .with_context(|| format!("cannot write {name}"))?;
        let mut out = BufWriter::new(GzEncoder::new(draft.as_file(), Compression::fast()));
        let Summary { revision, rows } =
            backup::save(&url, &mut out).await.map_err(|error| anyhow!("{error}"))?;
        out.into_inner().map_err(|error| error.into_error())?.finish()?.sync_all()?;
        draft.persist_noclobber(&self.file).with_context(|| format!("cannot write {name}"))?;
        println!("Saved {rows} rows, up to revision {revision}, in {name}.");
        Ok(())
    }

    pub async fn restore(self) -> Result<()> {
        let name = self.file.display();
        let file = File::open(&self.file).with_context(|| format!("cannot read {name}"))?;
        let restored =
            backup::restore(&self.database.url("whocan"), BufReader::new(GzDecoder::new(file)))
                .await;
        let Summary { revision, rows } =
            restored.map_err(|error| anyhow!("cannot restore {name}: {error}"))?;
        println!("Restored {rows} rows, up to revision {revision}.");
        Ok(())
    }
}
