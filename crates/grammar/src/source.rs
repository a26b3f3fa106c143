//! Source text, and places in it.

use crate::text::inert;
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// One of the files in a [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(u32);

/// A stretch of bytes in a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The file.
    pub file: FileId,
    /// The first byte.
    pub start: usize,
    /// One past the last byte.
    pub end: usize,
}

impl Span {
    /// From the start of this span to the end of a later one.
    #[must_use]
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }
}

#[derive(Clone, Debug)]
struct File {
    path: PathBuf,
    text: String,
    line_starts: Vec<usize>,
}

/// The files that spans point into.
#[derive(Clone, Debug, Default)]
pub struct Sources(Vec<File>);

impl Sources {
    /// Adds a file, less its byte-order mark.
    pub fn add(&mut self, path: &Path, mut text: String) -> FileId {
        if text.starts_with('\u{feff}') {
            text.remove(0);
        }
        let after_newlines = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(after_newlines).collect();
        self.0.push(File { path: path.to_owned(), text, line_starts });
        FileId(self.0.len() as u32 - 1)
    }

    /// Adds a file in place of one into which no span points any more, if there is one.
    pub(crate) fn put(&mut self, unused: Option<FileId>, path: &Path, text: String) -> FileId {
        let added = self.add(path, text);
        unused.inspect(|unused| drop(self.0.swap_remove(unused.0 as usize))).unwrap_or(added)
    }

    fn file(&self, file: FileId) -> &File {
        &self.0[file.0 as usize]
    }

    /// A file's text.
    pub fn text(&self, file: FileId) -> &str {
        &self.file(file).text
    }

    /// A file's path, as it was given.
    pub fn path(&self, file: FileId) -> &Path {
        &self.file(file).path
    }

    /// Every file's path.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().map(|file| &*file.path)
    }

    /// The line on which a span starts, from 1.
    pub fn line(&self, span: Span) -> usize {
        self.file(span.file).line_starts.partition_point(|&start| start <= span.start)
    }

    /// The whole of a line, less its ending. A line past the last is empty.
    pub fn line_span(&self, id: FileId, line: usize) -> Span {
        let file = self.file(id);
        let start_of = |index: usize| *file.line_starts.get(index).unwrap_or(&file.text.len());
        let start = start_of(line.saturating_sub(1));
        let text = file.text[start..start_of(line.max(1))].trim_end_matches(['\n', '\r']);
        Span { file: id, start, end: start + text.len() }
    }

    /// `name.ron:12`, made [`inert`]. It leaves the directory out, so that output does not depend on it.
    pub fn cite(&self, span: Span) -> String {
        let mut text = String::new();
        self.write_place(&mut text, span);
        inert(text)
    }

    /// Appends what [`Sources::cite`] gives, but with the name as it is.
    pub fn write_place(&self, out: &mut String, span: Span) {
        let path = self.path(span.file);
        out.push_str(&path.file_name().unwrap_or(path.as_os_str()).to_string_lossy());
        // A `String` takes anything.
        let _ = write!(out, ":{}", self.line(span));
    }
}

/// The text of a file however an editor saved it: UTF-8 or UTF-16, with or without a byte-order
/// mark, with any line ending. A byte that is not UTF-8 is taken as Latin-1. Where such files were
/// joined, the marks of the later ones are dropped too.
pub fn decode(bytes: Vec<u8>) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        String::from_utf16_lossy(&units)
    };
    let mut text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(&bytes, u16::from_be_bytes),
        _ => utf8_or_latin1(bytes),
    };
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if text.contains("\n\u{feff}") {
        text = text.replace("\n\u{feff}", "\n");
    }
    text
}

pub(crate) fn utf8_or_latin1(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).unwrap_or_else(|error| {
        let mut text = String::new();
        for chunk in error.as_bytes().utf8_chunks() {
            text.push_str(chunk.valid());
            text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
        }
        text
    })
}
