//! From the names on the command line to the inputs that can be read.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use indicatif::ProgressBar;

use super::pipe::retry_while_blocked;
use super::progress::Progress;
use super::source::{Content, Source, Stream, is_pipe, is_standard_stream, name_of};
use crate::capture::{Compression, Foreign, Reader};
use crate::message::Counted;

/// An input whose first bytes have told what it is.
pub struct Input {
    pub path: PathBuf,
    pub content: Content,
    pub compression: Option<Compression>,
    /// The time of a file's first frame, or 0.
    pub start_ns: u64,
    /// Pipes stay open. Files are opened again, since there may be thousands.
    pub pipe: Option<Stream>,
}

/// The snapshots and the captures that `paths` name, each in their order.
pub fn classify(
    paths: &[PathBuf],
    progress: &Progress,
    mut on_quiet: impl FnMut() -> Result<()>,
) -> Result<(Vec<Input>, Vec<Input>)> {
    check_standard_input(paths)?;

    // Files come first, so that a mistyped last name does not cost a long wait.
    let mut inputs = Vec::new();
    for path in paths {
        let found = match path {
            _ if is_pipe(path) => Input::of_pipe(path, progress).map(|input| vec![input]),
            _ if path.is_dir() => in_directory(path, progress),
            _ => Input::of_file(path, true).map(|input| vec![input]),
        };
        inputs.extend(found.with_context(|| name_of(path))?);
    }
    for input in &mut inputs {
        let Some(stream) = &mut input.pipe else { continue };
        let content = retry_while_blocked(|| Content::of(stream), &mut on_quiet);
        let content = content.and_then(|content| usable(content, &input.path, stream));
        input.content = content.with_context(|| name_of(&input.path))?;
    }
    Ok(inputs.into_iter().partition(|input| matches!(input.content, Content::Snapshots)))
}

/// The files of snapshots that `paths` name. A directory stands for those in it.
pub fn snapshot_files(paths: &[PathBuf], progress: &Progress) -> Result<Vec<Input>> {
    check_standard_input(paths)?;
    let find = |path: &Path| {
        if path.is_dir() && !is_standard_stream(path) {
            return snapshots_in_directory(path, progress);
        }
        let mut stream = match is_pipe(path) {
            true => Source::open(path, &progress.bar)?,
            false => Source::open_without_descriptor(path, &ProgressBar::hidden())?,
        };
        let cause = match retry_while_blocked(|| Content::of(&mut stream), || Ok(()))? {
            Content::Snapshots => {
                let (content, pipe) = (Content::Snapshots, is_pipe(path).then_some(stream));
                let path = path.into();
                return Ok(vec![Input { path, content, compression: None, start_ns: 0, pipe }]);
            }
            Content::Capture(_) => "it is a capture, not a snapshot",
            Content::Empty => "it is empty",
            Content::Foreign(_) | Content::Other(_) => "it is not a flowtally snapshot",
        };
        Err(stream.source().diagnose(anyhow!(cause)))
    };
    let mut inputs = Vec::new();
    for path in paths {
        inputs.extend(find(path).with_context(|| name_of(path))?);
    }
    Ok(inputs)
}

fn check_standard_input(paths: &[PathBuf]) -> Result<()> {
    let standard_inputs = paths.iter().filter(|path| is_standard_stream(path)).count();
    ensure!(standard_inputs <= 1, "standard input can be read only once");
    Ok(())
}

impl Input {
    fn of_pipe(path: &Path, progress: &Progress) -> Result<Self> {
        let pipe = Some(Source::open(path, &progress.bar)?);
        Ok(Self {
            path: path.into(),
            content: Content::Empty,
            compression: None,
            start_ns: 0,
            pipe,
        })
    }

    fn of_file(path: &Path, must_be_usable: bool) -> Result<Self> {
        let mut stream = Source::open_without_descriptor(path, &ProgressBar::hidden())?;
        let mut content = Content::of(&mut stream)?;
        if must_be_usable {
            content = usable(content, path, &mut stream)?;
        }
        let compression = stream.source().compression();
        let mut start_ns = 0;
        if let Content::Capture(format) = &content {
            // Damage is reported when the file is read.
            let mut reader = Reader::new(stream, format.clone());
            if let Ok(true) = reader.advance() {
                start_ns = reader.frame().0.time_ns.unwrap_or(0);
            }
        }
        Ok(Self { path: path.into(), content, compression, start_ns, pipe: None })
    }

    pub fn file_len(&self) -> Option<u64> {
        Some(self.path.metadata().ok().filter(|_| self.pipe.is_none())?.len())
    }

    /// Its bytes from the start. Reading `without_descriptor` is slower.
    pub fn open(&mut self, without_descriptor: bool, progress: &Progress) -> Result<Stream> {
        let open = if without_descriptor { Source::open_without_descriptor } else { Source::open };
        Ok(self.pipe.take().map_or_else(|| open(&self.path, &progress.bar), Ok)?)
    }
}

fn usable(content: Content, path: &Path, stream: &mut Stream) -> Result<Content> {
    match content {
        Content::Foreign(format) => Err(anyhow!(advice(format, path))),
        Content::Other(cause) => Err(stream.source().diagnose(anyhow!(cause))),
        content => Ok(content),
    }
}

fn advice(format: Foreign, path: &Path) -> String {
    format.advice(&if is_pipe(path) { "FILE".into() } else { path.to_string_lossy() })
}

/// The captures in a directory. If it has none, its snapshots: one that was saved beside its
/// captures would count them twice.
fn in_directory(directory: &Path, progress: &Progress) -> Result<Vec<Input>> {
    let (mut inputs, mut others) = files_in(directory)?;
    let has_captures = inputs.iter().any(|input| matches!(input.content, Content::Capture(_)));
    inputs.retain(|Input { path, content, .. }| {
        match content {
            Content::Capture(_) | Content::Empty => return true,
            Content::Snapshots if !has_captures => return true,
            Content::Foreign(format) => progress.warn(path, advice(*format, path)),
            Content::Snapshots | Content::Other(_) => others.push(path.clone()),
        }
        false
    });
    ensure!(!inputs.is_empty(), nothing_found("capture or snapshot", &others));
    warn_of_others(directory, &others, "capture", progress);
    Ok(inputs)
}

fn snapshots_in_directory(directory: &Path, progress: &Progress) -> Result<Vec<Input>> {
    let (mut inputs, mut others) = files_in(directory)?;
    let rest = inputs.extract_if(.., |input| !matches!(input.content, Content::Snapshots));
    others.extend(rest.map(|input| input.path));
    ensure!(!inputs.is_empty(), nothing_found("snapshot", &others));
    warn_of_others(directory, &others, "snapshot", progress);
    Ok(inputs)
}

/// The regular files in natural order, and the paths of all else. Hidden names are left out.
fn files_in(directory: &Path) -> Result<(Vec<Input>, Vec<PathBuf>)> {
    let mut names =
        fs::read_dir(directory)?.map(|entry| Ok(entry?.file_name())).collect::<Result<Vec<_>>>()?;
    names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
    names.sort_by_cached_key(|name| (natural(name.as_encoded_bytes()), name.clone()));

    let (mut inputs, mut others) = (Vec::new(), Vec::new());
    for name in names {
        match directory.join(&name) {
            path if !path.is_file() => others.push(path),
            path => inputs.push(Input::of_file(&path, false).context(name.display().to_string())?),
        }
    }
    Ok((inputs, others))
}

/// `--save` with a pattern often leaves a tree, whose root is a natural thing to name.
fn nothing_found(wanted: &str, others: &[PathBuf]) -> String {
    let hint = others.iter().find(|path| path.is_dir()).map(|inner| {
        format!("; subdirectories, such as {}, are read only if they are named", inner.display())
    });
    format!("the directory holds no {wanted}{}", hint.unwrap_or_default())
}

fn warn_of_others(directory: &Path, others: &[PathBuf], wanted: &str, progress: &Progress) {
    if let Some(first) = others.first() {
        let (count, example) = (Counted(others.len() as u64, "name"), first.display());
        progress
            .warn(directory, format!("passed over {count} with no {wanted}, such as {example}"));
    }
}

/// A key that sorts `part2` before `part10`: each run of digits is preceded by its length.
fn natural(name: &[u8]) -> Vec<u8> {
    let mut key = Vec::new();
    for run in name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        let zeros = run.iter().take_while(|&&byte| byte == b'0').count();
        if run[0].is_ascii_digit() {
            key.extend([b'0', (run.len() - zeros) as u8]);
        }
        key.extend(&run[zeros..]);
    }
    key
}
