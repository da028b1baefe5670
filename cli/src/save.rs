//! Writing a file so that a failure leaves the old one as it was.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

use crate::input::{is_capture, is_standard_stream};

/// Linux follows no more, so a longer chain is a loop.
const MAX_LINKS: usize = 40;

/// Fails now, before the inputs are read, for a path that [`save`] would refuse.
pub fn check(path: &Path) -> Result<()> {
    let check = || {
        match Target::of(path) {
            Target::StandardOutput => ensure!(!io::stdout().is_terminal(), "it is a terminal"),
            Target::Special => ensure!(!path.is_dir(), "it is a directory"),
            Target::File(path) => {
                let is_directory = path.as_os_str().as_encoded_bytes().ends_with(b"/");
                ensure!(!is_directory, "it names a directory; add a file's name");
                ensure!(!is_capture(&path), "it holds a capture, which would be lost");
                temporary_beside(&path)?;
            }
        }
        Ok(())
    };
    check().with_context(|| failure(path))
}

pub fn save(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let save = || match Target::of(path) {
        Target::StandardOutput => write(&mut io::stdout()).and_then(|()| Ok(io::stdout().flush()?)),
        Target::Special => write(&mut File::options().write(true).open(path)?),
        Target::File(path) => {
            let mut file = temporary_beside(&path)?;
            if let Ok(old) = fs::metadata(&path) {
                file.as_file().set_permissions(old.permissions())?;
            }
            write(file.as_file_mut())?;
            // Otherwise a crash could leave the new name on unwritten blocks.
            file.as_file().sync_all()?;
            file.persist(&path).map_err(|failure| failure.error)?;
            Ok(())
        }
    };
    save().with_context(|| failure(path))
}

/// Opens `path` for one snapshot after another, unless it is a regular file.
pub fn open_stream(path: &Path) -> Result<Option<Box<dyn Write>>> {
    Ok(match Target::of(path) {
        Target::StandardOutput => Some(Box::new(io::stdout())),
        Target::Special => {
            Some(Box::new(File::options().write(true).open(path).with_context(|| failure(path))?))
        }
        Target::File(_) => None,
    })
}

enum Target {
    StandardOutput,
    /// A pipe or a device, which must be written to and not replaced.
    Special,
    /// A regular file or none yet, with symbolic links followed.
    File(PathBuf),
}

impl Target {
    fn of(path: &Path) -> Self {
        if is_standard_stream(path) {
            Self::StandardOutput
        } else if path.exists() && !path.is_file() {
            Self::Special
        } else {
            // Unlike `canonicalize`, this follows a link to a file that is not there yet.
            let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
            let chain = std::iter::successors(Some(path.to_owned()), follow);
            Self::File(chain.take(MAX_LINKS).last().unwrap_or_default())
        }
    }
}

pub fn failure(path: &Path) -> String {
    format!("{}: cannot save", path.display())
}

pub fn temporary_failure() -> String {
    format!("cannot use a temporary file in {}", std::env::temp_dir().display())
}

/// In the same directory, because only a rename within a file system is atomic.
fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    let directory = path.parent().unwrap_or(Path::new("."));
    // Created here, it gets the permissions of any new file.
    tempfile::Builder::new().prefix(".flowtally-").make_in(directory, |path| File::create_new(path))
}
