//! `whocan drift`.

use std::process::ExitCode;

use anyhow::{Result, bail};
use whocan_service::{Service, Settings};
use whocan_types::{BackendKind, Difference, Drift, Repair, Side};

use crate::{
    backend::BackendSettings,
    deployment::{Database, in_full, open},
};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Keep {
    Whocan,
    Backend,
}

#[derive(clap::Args)]
pub struct DriftCommand {
    /// Repair the differences, by changing the other side to match this one
    #[arg(long, value_name = "SIDE")]
    keep: Option<Keep>,

    /// With `--keep backend`, also remove the relationships that its model has no place for
    #[arg(long, requires = "keep")]
    remove_stranded: bool,

    #[command(flatten)]
    database: Database,

    #[command(flatten)]
    backend: BackendSettings,
}

fn print(drift: &Drift) {
    if drift.model_differs {
        println!("  the model differs");
    }
    if drift.stranded_count > 0 {
        println!("  the backend's model has no place for these, which keeping it removes:");
        drift.stranded.iter().for_each(|form| println!("    {form}"));
    }
    for Difference { relationship, in_whocan, in_backend } in &drift.differences {
        let place = match (in_whocan, in_backend) {
            (Some(_), None) => "only in Whocan     ",
            (None, _) => "only in the backend",
            (Some(_), Some(_)) => "with other limits  ",
        };
        println!("  {place}  {relationship}");
    }
    println!("  {} of {} relationships differ", drift.difference_count, drift.compared);
}

impl DriftCommand {
    /// Fails while any difference remains.
    pub async fn run(self) -> Result<ExitCode> {
        let store = open(&self.database.url("whocan")).await?;
        let service = Service::new(
            store,
            Settings {
                backend: self.backend.address()?,
                pinned_model_id: self.backend.pinned_model_id()?,
                ..Settings::default()
            },
        );
        // With no server running, this process must deliver what is pending or repaired.
        let _chores = tokio::spawn(service.clone().run_chores());
        let caller = service.command_line();
        drop(service.ready().await);

        let mut code = ExitCode::SUCCESS;
        for backend in service.backends(&caller).await.map_err(in_full)?.items {
            let Some(url) = backend.url.filter(|_| backend.kind != BackendKind::Builtin) else {
                println!("The built-in engine reads the database itself, and cannot drift.");
                continue;
            };
            println!("{} at {url}:", backend.kind.label());
            if let Some(keep) = self.keep {
                let keep = if matches!(keep, Keep::Whocan) { Side::Whocan } else { Side::Backend };
                let found = service.drift(&caller, &backend.id).await.map_err(in_full)?;
                print(&found);
                if keep == Side::Backend && found.stranded_count > 0 && !self.remove_stranded {
                    bail!("nothing was changed; add --remove-stranded to remove them");
                }
                let repair = Repair { keep, expected_fingerprint: Some(found.fingerprint) };
                service.repair(&caller, &backend.id, repair).await.map_err(in_full)?;
                println!("After the repair:");
            }
            let drift = service.drift(&caller, &backend.id).await.map_err(in_full)?;
            print(&drift);
            if drift.model_differs || drift.difference_count > 0 {
                code = ExitCode::FAILURE;
            }
        }
        Ok(code)
    }
}
