//! `whocan import`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use whocan_service::{Imported, Service, Settings};

use crate::deployment::{Data, in_full};

#[derive(clap::Args)]
pub struct Import {
    /// One relationship a line: `document:plan#viewer@user:anne`, or the API's JSON object
    file: PathBuf,

    #[command(flatten)]
    data: Data,
}

impl Import {
    pub async fn run(self) -> Result<()> {
        let (text, model) = (whocan_model::read_text(&self.file)?, self.data.model_source()?);
        let store = self.data.open(false).await?;
        let service = Service::new(store.clone(), Settings::default());
        let imported = service.import(&text, model.as_deref()).await.map_err(in_full);
        store.close().await;

        let Imported { read, written, revision } =
            imported.with_context(|| self.file.display().to_string())?;
        println!("Read {read} relationships and wrote {written}. The revision is {revision}.");
        Ok(())
    }
}
