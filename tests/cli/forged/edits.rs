//! The files of a cache entry, edited behind their checksums. A forged file may give any answer, but must give one.
//!
//! A stored file is bound to the inode of its input and to a random seed, so no seed file would be believed. An
//! input is therefore a list of edits to the files that this process has just stored. The fuzzer uses this file too.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::{fs, io};

use tempfile::TempDir;
use xcleave::{Cache, Error, GuideFormat, Query, Records, Report, Run, Target};
use xcleave_store::FileFormat;
use xcleave_xml::ThreadPool;
use xcleave_xml::input::{Compression, Compressor};

type Action = fn(Run, Target<'_>) -> Result<Report, Error>;

const ACTIONS: [Action; 12] = [
    |run, out| run.query(&Query::new("//g[@n = 1]/item[@id = 'i7'][name = 'pen 7']"), out),
    |run, out| run.query(&Query::new("//item[xcleave:has-word(., 'so')]/@id"), out),
    |run, out| run.query(&Query::new("/*/*/*"), out),
    |run, out| run.query(&Query::new("count(//item/@id), count(//name)"), out),
    |run, out| run.query(&Query::new("//item[@id = 'i3']/name, //item[name = 'pen 1']"), out),
    |run, out| run.query(&Query::new("//item[contains(name, 'pen')]/@id, //comment()"), out),
    |run, out| run.query(&Query::new("//name/preceding::*[1]/path(), id('i2')"), out),
    |run, out| run.query(&Query::new("for $i in //item order by $i/name return $i"), out),
    |run, out| run.update(&Query::new("delete node //*:rare"), out),
    |run, out| run.guide(GuideFormat::Tree, out),
    |run, out| run.guide(GuideFormat::Html, out),
    |run, out| run.export(&Records::guessed(), out),
];

/// Edits the files whose names are `chosen`, of those that `store` leaves. The first byte of an input picks what
/// is then run, and by its highest bit whether the document has changed since.
pub fn target(chosen: fn(&str) -> bool, store: fn(Run) -> Result<Report, Error>) -> impl Fn(&[u8]) {
    target_on(|text| text.into(), chosen, store)
}

/// Edits the restart points of a compressed document. The first byte of an input picks the format.
pub fn restarts_target() -> impl Fn(&[u8]) {
    let targets = [Compression::Gzip, Compression::Bzip2, Compression::Xz].map(|compression| {
        target_on(move |text| compress(text, compression), |file| file == "restarts", Run::index)
    });
    move |input| {
        let [format, rest @ ..] = input else { return };
        targets[usize::from(*format) % targets.len()](rest);
    }
}

/// A stream for each group. Blanks make the first so long that gzip has a point with a window in it.
fn compress(text: &str, compression: Compression) -> Vec<u8> {
    let compress = |piece: &str| {
        let mut out = Compressor::new(Vec::new(), compression, "", &ThreadPool::single()).unwrap();
        out.write_all(piece.as_bytes()).and_then(|()| out.finish()).unwrap()
    };
    let padded = text.replacen("<g ", &format!("{}<g ", " ".repeat(890_000)), 1);
    padded.split_inclusive('\n').flat_map(compress).collect()
}

/// A [`target`] whose document is stored as `encode` makes it.
fn target_on(
    encode: impl Fn(&str) -> Vec<u8>,
    chosen: fn(&str) -> bool,
    store: fn(Run) -> Result<Report, Error>,
) -> impl Fn(&[u8]) {
    let [unchanged, changed] = [(); 2].map(|()| StoredInput::new(&encode(&document()), store));
    fs::write(changed.input(), encode(&document().replace("pen 7<", "quill 7<"))).unwrap();
    move |input| {
        let [choice, edits @ ..] = input else { return };
        let stored_input = if choice & 0x80 == 0 { &unchanged } else { &changed };
        stored_input.restore(chosen, edits);
        let action = ACTIONS[usize::from(choice & 0x7f) % ACTIONS.len()];
        _ = action(stored_input.run(), Target::writer(&mut io::sink()));
        _ = stored_input.cache().list();
    }
}

fn document() -> String {
    let item = |n: usize| {
        let extra = ["&e;", "<p:rare p:a='1'/>", "<!--c--><?p i?>", ""][n % 4];
        let text = "so on and ".repeat(if n == 5 { 12 } else { 0 });
        format!("<item id='i{n}'><name>pen {n}</name>{extra}{text}</item>")
    };
    let group =
        |g: usize| format!("<g n='{g}'>{}</g>\n", (4 * g..4 * g + 4).map(item).collect::<String>());
    let dtd = "<!DOCTYPE all [<!ENTITY e '<x/><x/>'><!ATTLIST item id ID #IMPLIED>]>";
    format!("{dtd}<all xmlns:p='u'>{}</all>", (0..3).map(group).collect::<String>())
}

/// A document, and the files of its cache entry as they were stored.
struct StoredInput {
    folder: TempDir,
    entry: PathBuf,
    files: Vec<(String, Vec<u8>)>,
}

impl StoredInput {
    fn new(content: &[u8], store: fn(Run) -> Result<Report, Error>) -> StoredInput {
        let mut stored_input = StoredInput {
            folder: tempfile::tempdir().unwrap(),
            entry: PathBuf::new(),
            files: Vec::new(),
        };
        fs::write(stored_input.input(), content).unwrap();
        store(stored_input.run().part_size(120)).unwrap();
        stored_input.run().guide(GuideFormat::Json, Target::writer(&mut io::sink())).unwrap();
        stored_input.entry =
            fs::read_dir(stored_input.cache().folder()).unwrap().next().unwrap().unwrap().path();
        for file in fs::read_dir(&stored_input.entry).unwrap().map(Result::unwrap) {
            stored_input
                .files
                .push((file.file_name().into_string().unwrap(), fs::read(file.path()).unwrap()));
        }
        stored_input.files.sort();
        stored_input
    }

    fn input(&self) -> PathBuf {
        self.folder.path().join("input.xml")
    }

    fn cache(&self) -> Cache {
        Cache::new(self.folder.path().join("cache"))
    }

    fn run(&self) -> Run {
        Run::new()
            .jobs(NonZeroUsize::MIN)
            .memory(256 << 20)
            .input(self.input())
            .cache(&self.cache())
    }

    /// Puts the files back. Each edit is four bytes, of which the first picks one of the chosen files.
    fn restore(&self, chosen: fn(&str) -> bool, edits: &[u8]) {
        _ = fs::remove_dir_all(&self.entry);
        fs::create_dir(&self.entry).unwrap();
        let (edited, others): (Vec<_>, Vec<_>) =
            self.files.iter().partition(|(name, _)| chosen(name));
        for (name, bytes) in others {
            fs::write(self.entry.join(name), bytes).unwrap();
        }
        let mut opened: Vec<_> = edited.iter().map(|(_, bytes)| open(bytes)).collect();
        let mut pieces: Vec<_> = opened.iter_mut().flatten().collect();
        for &[pick, low, high, value] in edits.as_chunks().0 {
            let index = usize::from(pick >> 3) % pieces.len();
            edit(&mut pieces[index].1, pick & 7, u16::from_le_bytes([low, high]).into(), value);
        }
        for ((name, _), pieces) in edited.iter().zip(opened) {
            let seal =
                |(format, bytes): Piece| format.map_or(bytes.clone(), |format| format.seal(&bytes));
            fs::write(self.entry.join(name), pieces.into_iter().flat_map(seal).collect::<Vec<_>>())
                .unwrap();
        }
    }
}

/// The payload of an envelope, or bytes whose checksums a build for fuzzing does not compare.
type Piece = (Option<FileFormat>, Vec<u8>);

fn open(mut file: &[u8]) -> Vec<Piece> {
    let mut pieces = Vec::new();
    while !file.is_empty() {
        let (format, payload) = envelope(file).unzip();
        let next = || (1..file.len()).find(|&at| envelope(&file[at..]).is_some());
        let taken = payload.map_or_else(
            || next().unwrap_or(file.len()),
            |payload| payload.len() + FileFormat::OVERHEAD,
        );
        pieces.push((format, payload.unwrap_or(&file[..taken]).to_vec()));
        file = &file[taken..];
    }
    pieces
}

fn envelope(file: &[u8]) -> Option<(FileFormat, &[u8])> {
    let (&magic, rest) = file.split_first_chunk().filter(|_| file.starts_with(b"XCLV"))?;
    let (&version, rest) = rest.split_first_chunk()?;
    let (&length, rest) = rest.split_first_chunk()?;
    let format = FileFormat { magic, version: u32::from_le_bytes(version) };
    let payload = rest.get(..usize::try_from(u64::from_le_bytes(length)).ok()?)?;
    file.starts_with(&format.seal(payload)).then_some((format, payload))
}

/// Places count from the end, because the stamp at the start varies in length.
fn edit(bytes: &mut Vec<u8>, kind: u8, place: usize, value: u8) {
    let Some(back) = place.checked_rem(bytes.len()) else { return };
    let at = bytes.len() - 1 - back;
    match kind {
        0 | 1 => bytes[at] = value,
        2 => bytes[at] = bytes[at].wrapping_add(1),
        3 => bytes[at] = bytes[at].wrapping_sub(1),
        4 => bytes.insert(at, value),
        5 => drop(bytes.remove(at)),
        // A small number becomes a huge one.
        6 => drop(bytes.splice(
            at..=at,
            [0xff; 9][..usize::from(value % 10)].iter().copied().chain([value >> 4]),
        )),
        _ => bytes[at..].iter_mut().take(value.into()).for_each(|byte| *byte = 0xff),
    }
}
