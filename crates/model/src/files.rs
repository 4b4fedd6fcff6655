//! Reading users' text files, and bundling a model of several files into one text.
//!
//! In a bundle a marker comment starts each file, so that faults are reported against it.

use std::path::{Component, Path, PathBuf};

use serde::Deserialize;
use whocan_types::{Language, quoted};

use crate::parse;

const FILE_MARKER: &str = "--- file: ";
const MOST_FILES: usize = 1000;

/// The file that a line of a bundle starts, if it is a marker.
pub(crate) fn marked_file(line: &str) -> Option<&str> {
    line.strip_prefix("# ").or_else(|| line.strip_prefix("// "))?.strip_prefix(FILE_MARKER)
}

/// Why bytes are not text.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line} is not valid {encoding}; save the file as UTF-8")]
pub struct DecodeError {
    line: usize,
    encoding: &'static str,
}

/// Why a file could not be read.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {}: {reason}", path.display())]
pub struct FileError {
    path: PathBuf,
    reason: String,
}

impl FileError {
    fn new(path: &Path, reason: impl ToString) -> Self {
        Self { path: path.to_owned(), reason: reason.to_string() }
    }
}

/// Decodes UTF-8 or UTF-16, drops a byte-order mark and makes every line end in `\n`.
pub fn decode_text(bytes: &[u8]) -> Result<String, DecodeError> {
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => decode_utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => decode_utf16(bytes, u16::from_be_bytes)?,
        _ => {
            return std::str::from_utf8(bytes).map(normalize).map_err(|error| {
                let valid = bytes.iter().take(error.valid_up_to());
                let line = 1 + valid.filter(|byte| **byte == b'\n').count();
                DecodeError { line, encoding: "UTF-8" }
            });
        }
    };
    Ok(normalize(&text))
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, DecodeError> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    let fault = |text: &str| DecodeError { line: text.split('\n').count(), encoding: "UTF-16" };
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        match decoded {
            Ok(letter) if letter != '\0' => text.push(letter),
            _ => return Err(fault(&text)),
        }
    }
    if odd_byte.is_empty() { Ok(text) } else { Err(fault(&text)) }
}

pub(crate) fn normalize(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}');
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into() }
}

/// Reads a file through [`decode_text`].
pub fn read_text(path: &Path) -> Result<String, FileError> {
    let bytes = std::fs::read(path).map_err(|error| FileError::new(path, error))?;
    decode_text(&bytes).map_err(|error| FileError::new(path, error))
}

/// Reads a model as one text for [`Model::parse`](crate::Model::parse), with the modules of an
/// `fga.mod` or the imports of a `.zed` file bundled in.
pub fn read_model_file(path: &Path) -> Result<String, FileError> {
    let text = read_text(path)?;
    if path.extension().is_some_and(|extension| extension == "mod") {
        bundle_modules(path, &text)
    } else if parse::detect(&text) == Language::Zed && text.lines().any(|l| import(l).is_some()) {
        bundle_imports(path)
    } else {
        Ok(text)
    }
}

#[derive(Deserialize)]
struct Manifest {
    schema: String,
    contents: Vec<String>,
}

fn bundle_modules(path: &Path, text: &str) -> Result<String, FileError> {
    let manifest: Manifest =
        serde_saphyr::from_str(text).map_err(|error| FileError::new(path, error))?;
    if manifest.schema != "1.2" {
        return Err(FileError::new(path, "`schema` must be '1.2'"));
    }
    let mut bundle = String::from("model\n  schema 1.2\n");
    for name in &manifest.contents {
        let module = read_text(&path.with_file_name(within_folder(path, name)?))?;
        bundle += &format!("\n# {FILE_MARKER}{name}\n{}\n", module.trim_end());
    }
    Ok(bundle)
}

/// The path that a line of a `.zed` file imports.
fn import(line: &str) -> Option<&str> {
    let rest = line.trim_start().strip_prefix("import")?.trim_start();
    let (path, after) = rest.strip_prefix(['"', '\''])?.split_once(['"', '\''])?;
    let after = after.trim_start_matches([' ', '\t', ';']);
    (after.is_empty() || after.starts_with("//")).then_some(path)
}

fn bundle_imports(root: &Path) -> Result<String, FileError> {
    let mut names = vec![PathBuf::from(root.file_name().unwrap_or_default())];
    let mut bundle = String::new();
    let mut done = 0;
    while let Some(name) = names.get(done).cloned() {
        done += 1;
        let path = root.with_file_name(&name);
        bundle += &format!("// {FILE_MARKER}{}\n", name.display());
        let mut in_comment = false;
        for line in read_text(&path)?.lines() {
            if let Some(imported) = import(line).filter(|_| !in_comment) {
                let imported = name.with_file_name(within_folder(&path, imported)?);
                if !names.contains(&imported) {
                    names.push(imported);
                }
            } else {
                bundle += line;
                in_comment = ends_in_comment(line, in_comment);
            }
            bundle.push('\n');
        }
        if names.len() > MOST_FILES {
            return Err(FileError::new(root, format!("it imports over {MOST_FILES} files")));
        }
    }
    Ok(bundle)
}

/// Whether a `/* */` comment is open at the end of a line.
fn ends_in_comment(mut line: &str, mut open: bool) -> bool {
    while let Some((before, after)) = line.split_once(if open { "*/" } else { "/*" }) {
        if !open && before.contains("//") {
            break;
        }
        (line, open) = (after, !open);
    }
    open
}

/// Both systems keep a model's files in or below the folder of the file that names them.
fn within_folder(naming_file: &Path, name: &str) -> Result<PathBuf, FileError> {
    let name = name.replace('\\', "/");
    let parts = Path::new(&name).components().filter(|part| *part != Component::CurDir);
    let is_plain = parts.clone().all(|part| matches!(part, Component::Normal(_)));
    if is_plain && !name.contains(char::is_control) {
        Ok(parts.collect())
    } else {
        Err(FileError::new(naming_file, format!("{} is outside its folder", quoted(&name))))
    }
}
