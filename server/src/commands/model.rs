//! `whocan model`.

use std::{io::Write, path::PathBuf, process::ExitCode};

use anyhow::Result;
use whocan_assertions::ModelFile;
use whocan_types::Language;

#[derive(clap::Subcommand)]
pub enum Model {
    /// Print a model in another language, or say what that language cannot express
    Convert(Convert),
}

#[derive(clap::Args)]
pub struct Convert {
    /// A model, an `fga.mod`, or a validation or store file that has a model
    file: PathBuf,

    /// The language to print
    #[arg(long, value_name = "LANGUAGE")]
    to: Target,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Target {
    /// SpiceDB's schema language
    Zed,
    /// OpenFGA's modelling language
    Fga,
    /// OpenFGA's JSON form
    Json,
}

impl Model {
    pub fn run(self) -> Result<ExitCode> {
        let Self::Convert(Convert { file, to }) = self;
        let language = match to {
            Target::Zed => Language::Zed,
            Target::Fga => Language::Fga,
            Target::Json => Language::Json,
        };
        let converted = ModelFile::load(&file).and_then(|model| {
            model.warnings().iter().for_each(|warning| eprintln!("{warning}"));
            model.convert(language)
        });
        match converted {
            Ok(conversion) => {
                std::io::stdout().write_all(conversion.text.as_bytes())?;
                conversion.notes().iter().for_each(|note| eprintln!("note: {note}"));
                Ok(ExitCode::SUCCESS)
            }
            Err(error) => {
                eprint!("{error}");
                Ok(ExitCode::FAILURE)
            }
        }
    }
}
