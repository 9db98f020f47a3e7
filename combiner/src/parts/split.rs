//! Writes the source of a document to one file after another.

use std::cell::RefCell;
use std::io::{self, Write};
use std::num::NonZeroU64;

use xcleave_xml::input::{Input, Inserted, Rewriter};
use xcleave_xml::lexer::{Lexeme, lexemes};
use xcleave_xml::scan::StartTag;

use super::end_tag;
use super::header::{Header, HeaderReader, LONGEST_HEADER};

/// When a file is full. It ends before the next record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SplitBy {
    /// It has this many bytes of the source, as UTF-8.
    Size(u64),
    /// It has this many records.
    Records(NonZeroU64),
}

/// Takes the files of a split. What is written goes to the latest.
pub trait PartFiles: Write {
    /// Starts a file, which repeats the start tags `ancestors`, and the header in the first `header_levels` of them.
    fn begin(&mut self, ancestors: &[String], header_levels: usize) -> io::Result<()>;

    /// Ends it, with this many records in it.
    fn end(&mut self, records: u64) -> io::Result<()>;
}

/// The start tag of a record, or of an element that is around one.
#[derive(Clone, Copy, Debug)]
pub struct RecordTag {
    /// Where it starts in the document.
    pub offset: u64,
    /// The number of elements around it.
    pub depth: usize,
    /// Whether a file may end before it.
    pub is_record: bool,
}

struct CurrentFile<'a, F>(&'a RefCell<F>);

impl<F: Write> Write for CurrentFile<'_, F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.borrow_mut().flush()
    }
}

/// How far it is with the header.
enum HeaderState {
    /// It is not asked for, or there is none.
    Nothing,
    Reading(HeaderReader),
    TooLong,
    Of(Header),
}

/// Splits one document, and keeps its encoding.
pub struct Splitter<'a, F> {
    files: &'a RefCell<F>,
    rewriter: Rewriter<CurrentFile<'a, F>>,
    by: SplitBy,
    /// The byte-order mark, the XML declaration and the DOCTYPE.
    prolog: String,
    is_in_prolog: bool,
    ancestors: Vec<String>,
    header: HeaderState,
    /// How many of the ancestors are also around the first record.
    shared: usize,
    offset: u64,
    /// Where the present file starts, and its records so far.
    file: (u64, u64),
}

impl<'a, F: PartFiles> Splitter<'a, F> {
    /// Starts the first file.
    pub fn new(
        input: &Input,
        by: SplitBy,
        repeats_header: bool,
        files: &'a RefCell<F>,
    ) -> io::Result<Self> {
        files.borrow_mut().begin(&[], 0)?;
        let rewriter = input.rewriter(CurrentFile(files))?;
        Ok(Self {
            files,
            rewriter,
            by,
            prolog: String::new(),
            is_in_prolog: true,
            ancestors: Vec::new(),
            header: match repeats_header {
                true => HeaderState::Reading(HeaderReader::default()),
                false => HeaderState::Nothing,
            },
            shared: 0,
            offset: 0,
            file: (0, 0),
        })
    }

    /// Takes the next range of source, which ends where markup starts, and the record tags that are in it.
    pub fn feed(&mut self, text: &str, record_tags: &mut &[RecordTag]) -> io::Result<()> {
        if self.is_in_prolog {
            self.read_prolog(text);
        }
        let (start, mut copied) = (self.offset, 0);
        self.offset += text.len() as u64;
        let count = record_tags.partition_point(|record_tag| record_tag.offset < self.offset);
        let record_tags = record_tags.split_off(..count).unwrap_or_default();
        let first = record_tags.iter().find(|record_tag| record_tag.is_record);
        self.read_header(text, first.map(|record| (record.offset - start) as usize));
        for record_tag in record_tags {
            let at = (record_tag.offset - start) as usize;
            self.ancestors.truncate(record_tag.depth);
            self.shared = if self.file == (0, 0) {
                record_tag.depth
            } else {
                self.shared.min(record_tag.depth)
            };
            if !record_tag.is_record {
                self.ancestors.extend(lexemes(&text[at..]).next().map(|(_, tag)| tag.into()));
                continue;
            }
            if self.is_full(record_tag.offset) {
                self.rewriter.copy(&text.as_bytes()[copied..at])?;
                copied = at;
                self.cut(record_tag.offset)?;
            }
            self.file.1 += 1;
            if let HeaderState::Of(Header { record_names, .. }) = &mut self.header
                && let name = StartTag::at_start_of(&text[at..]).name()
                && !record_names.contains(name)
            {
                record_names.insert(name.into());
            }
        }
        self.rewriter.copy(&text.as_bytes()[copied..])
    }

    /// Ends the last file, and gives the header if one was repeated.
    pub fn finish(self) -> io::Result<Option<Header>> {
        self.rewriter.finish()?;
        self.files.borrow_mut().end(self.file.1)?;
        Ok(if let HeaderState::Of(header) = self.header { Some(header) } else { None })
    }

    /// `record` is where the first record of `text` starts.
    fn read_header(&mut self, text: &str, record: Option<usize>) {
        let HeaderState::Reading(reader) = &mut self.header else { return };
        lexemes(&text[..record.unwrap_or(text.len())])
            .for_each(|(kind, lexeme)| reader.take(kind, lexeme));
        if reader.is_too_long() {
            self.header = HeaderState::TooLong;
        } else if record.is_some() {
            let levels = reader.levels();
            self.header = match levels.iter().any(|level| level.has_elements()) {
                true => HeaderState::Of(Header { levels, ..Header::default() }),
                false => HeaderState::Nothing,
            };
        }
    }

    fn read_prolog(&mut self, text: &str) {
        for (kind, lexeme) in lexemes(text) {
            match kind {
                Lexeme::Text if lexeme.starts_with('\u{FEFF}') => self.prolog.push('\u{FEFF}'),
                Lexeme::Instruction if !xcleave_xml::Declaration::starts(lexeme.as_bytes()) => {}
                Lexeme::Instruction | Lexeme::Doctype => self.prolog.extend([lexeme, "\n"]),
                Lexeme::StartTag | Lexeme::EmptyTag => return self.is_in_prolog = false,
                _ => {}
            }
        }
    }

    fn is_full(&self, offset: u64) -> bool {
        let (start, records) = self.file;
        match self.by {
            SplitBy::Size(bytes) => records > 0 && offset - start >= bytes,
            SplitBy::Records(count) => records >= count.get(),
        }
    }

    fn cut(&mut self, offset: u64) -> io::Result<()> {
        let levels = match &self.header {
            HeaderState::Of(header) => &header.levels[..self.shared.min(header.levels.len())],
            HeaderState::TooLong => {
                return Err(io::Error::other(format!(
                    "the header is longer than the limit of {} MiB; name the elements in it as records too",
                    LONGEST_HEADER >> 20
                )));
            }
            HeaderState::Nothing | HeaderState::Reading(_) => &[],
        };
        let end_tags: String = self.ancestors.iter().rev().map(|tag| end_tag(tag)).collect();
        self.rewriter.insert(&(end_tags + "\n"), Inserted::Repeated)?;
        self.files.borrow_mut().end(self.file.1)?;
        self.files.borrow_mut().begin(&self.ancestors, levels.len())?;
        self.file = (offset, 0);
        self.rewriter.insert(&self.prolog, Inserted::Repeated)?;
        for (level, tag) in self.ancestors.iter().enumerate() {
            self.rewriter.insert(tag, Inserted::Repeated)?;
            self.rewriter
                .insert(levels.get(level).map_or("", |it| &it.source), Inserted::Repeated)?;
        }
        Ok(())
    }
}
