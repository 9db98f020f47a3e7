//! Splitting a document into a folder of parts, and merging them again.

use std::cell::RefCell;
use std::collections::HashSet;
use std::io::{BufWriter, Write};
use std::num::NonZeroU64;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use xcleave_combiner::parts::{JoinState, RepeatedTags, SplitBy};
use xcleave_dataguide::RecordPath;
use xcleave_partitioner::{Collection, Document};
use xcleave_runner::convert::{self, JoinFailure};
use xcleave_runner::{Input, RunError, Settings};
use xcleave_xml::storage::{Remote, Url};

use super::Run;
use super::convert::open_collection;
use crate::error::{cannot, unwritable_result};
use crate::files::Transaction;
use crate::format::extension::{self, OutputContent};
use crate::guide::Coverage;
use crate::parts::{self, Manifest, SplitWriter, part_name};
use crate::target::write_file;
use crate::{Error, ErrorKind, Records, Report, Target};

/// How much goes into each part of a split. A part ends before the next record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Portion {
    /// At least this many bytes, counted as UTF-8.
    Bytes(u64),
    /// This many records.
    Records(NonZeroU64),
}

impl Run {
    /// Sets whether each part of a [`split`](Self::split) repeats the header: the elements before the first record.
    /// [`merge`](Self::merge) takes the copies off again.
    ///
    /// ```
    /// use xcleave::{Portion, Records, Run};
    ///
    /// let feed: &[u8] = b"<feed><title>News</title><entry/><entry/></feed>";
    /// # let folder = tempfile::tempdir().unwrap();
    /// Run::new().reader("feed.xml", feed).repeat_header(true).split(&Records::at("entry")?, Portion::Bytes(1), &folder)?;
    /// let second = std::fs::read_to_string(folder.path().join("part-000002.xml")).unwrap();
    /// assert_eq!(second, "<feed><title>News</title><entry/></feed>");
    /// # Ok::<(), xcleave::Error>(())
    /// ```
    pub fn repeat_header(self, repeats_header: bool) -> Run {
        Run { repeats_header, ..self }
    }

    /// Writes one document to `folder` as numbered, well-formed parts in its own encoding, with a manifest.
    ///
    /// ```
    /// use xcleave::{Portion, Records, Run, Target};
    ///
    /// let shop: &[u8] = b"<shop><item>pen</item><item>lamp</item></shop>";
    /// # let folder = tempfile::tempdir().unwrap();
    /// Run::new().reader("shop.xml", shop).split(&Records::at("item")?, Portion::Bytes(1), &folder)?;
    /// let mut merged = Vec::new();
    /// Run::new().merge(&folder, Target::writer(&mut merged))?;
    /// assert_eq!(merged, shop);
    /// # Ok::<(), xcleave::Error>(())
    /// ```
    pub fn split(
        mut self,
        records: &Records,
        portion: Portion,
        folder: impl AsRef<Path>,
    ) -> Result<Report, Error> {
        let (start, folder) = (Instant::now(), &*Url::without_secrets(folder.as_ref().into()));
        extension::check(Some(folder), OutputContent::Text)?;
        self.settings.part_size = self.settings.part_size.min(Settings::PART_SIZE);
        self.settings.insists_on_part_size = false;
        let collection = self.collection(1 + u64::from(records.is_guessed()))?;
        if !collection.is_single() {
            return Err(Error::usage("a split takes one document")
                .advise("split one file at a time; --glob chooses one in a folder or an archive"));
        }
        self.handle.transact(|files| {
            let names = files.make_folder(folder).and_then(|()| parts::list(folder, self.remote()));
            let is_part = |name: &str| name.starts_with("part-") && name.ends_with(".xml");
            let mut names = names.map_err(cannot("write", folder))?.into_iter();
            if let Some(name) = names.find(|name| name == Manifest::NAME || is_part(name)) {
                let error = Error::usage(format!("{} is in the way", folder.join(name).display()));
                return Err(error.advise("choose a new or an empty folder"));
            }
            self.write_parts(&collection, records, portion, folder, files)
        })?;
        Ok(self.report_passes(start))
    }

    fn write_parts(
        &self,
        collection: &Arc<Collection>,
        records: &Records,
        portion: Portion,
        path: &Path,
        files: &Transaction,
    ) -> Result<(), Error> {
        let record_path = self.split_path(collection, records, portion)?;
        let by = match portion {
            Portion::Bytes(bytes) => SplitBy::Size(bytes),
            Portion::Records(count) => SplitBy::Records(count),
        };
        let folder = RefCell::new(SplitWriter::new(path, files));
        let (repeats, settings) = (self.repeats_header, &self.settings);
        let outcome = convert::split(collection, &record_path, by, repeats, &folder, settings);
        let mut folder = folder.into_inner();
        let (document, header) =
            outcome.map_err(|error| folder.take_failure().unwrap_or_else(|| error.into()))?;
        if folder.entries.iter().all(|entry| entry.records == 0) {
            if let Some(prefix) = record_path.undeclared_prefix() {
                let why = format!(
                    "no element is on the path {record_path}, and the root does not bind the prefix `{prefix}`"
                );
                return Err(Error::usage(why).advise(crate::records::BIND_PREFIX));
            }
            self.note(format!("no element is on the path {record_path}, so there is one part; `xcleave guide` shows the paths"));
        } else if self.repeats_header && header.is_none() && folder.entries.len() > 1 {
            self.note(
                "no element comes before the first record, so there is no header to repeat".into(),
            );
        }
        let reading = &self.settings.reading;
        let charset = document.as_ref().map(|document| document.input().charset());
        let others = document.map(|document| copy_dtd_files(&document, &folder)).transpose()?;
        let manifest = Manifest {
            records: record_path.to_string(),
            encoding: charset.filter(|_| reading.encoding.is_some()),
            dtd: reading
                .dtd
                .as_ref()
                .and_then(|dtd| Some(dtd.file_name()?.to_string_lossy().into())),
            others: others.unwrap_or_default(),
            header,
            parts: folder.entries,
        };
        write_file(&path.join(Manifest::NAME), manifest.to_json().as_bytes(), files)
    }

    /// By size, what lies beside the likely records must be cut too, unless it is to be their header.
    fn split_path(
        &self,
        collection: &Arc<Collection>,
        records: &Records,
        portion: Portion,
    ) -> Result<RecordPath, Error> {
        let declared = collection.root_namespaces().map_err(RunError::from)?;
        if let Some(path) = records.given_below_root(&declared) {
            return Ok(path);
        }
        let guide = self.data_guide(collection, &self.settings)?;
        let path = if matches!(portion, Portion::Bytes(_)) && !self.repeats_header {
            guide.likely_units()
        } else {
            guide.likely_records()
        };
        self.note_guess(&path, Coverage::of(&guide, &path.find(&guide)));
        Ok(path)
    }

    /// Writes the parts in `folder` as one document. Parts that are as [`split`](Self::split) wrote them give the
    /// original bytes. They may also have been edited, as long as they keep the elements that they share.
    pub fn merge(mut self, folder: impl AsRef<Path>, target: Target<'_>) -> Result<Report, Error> {
        let (start, folder) = (Instant::now(), &*Url::without_secrets(folder.as_ref().into()));
        extension::check(target.path(), OutputContent::Document)?;
        let manifest = Manifest::read(folder, self.remote())?;
        check_names(folder, &manifest, self.remote())?;
        let names = (0..manifest.parts.len()).map(part_name).chain(manifest.others.iter().cloned());
        self.remote().reads.extend(names.map(|name| folder.join(name)));
        let reading = &mut self.settings.reading;
        reading.encoding = reading.encoding.or(manifest.encoding);
        reading.dtd =
            reading.dtd.take().or_else(|| manifest.dtd.as_ref().map(|name| folder.join(name)));
        (self.settings.multi_doc, self.settings.store) = (false, None);
        self.handle.transact(|files| {
            target.fill(files, |sink| {
                let mut out = BufWriter::with_capacity(128 << 10, sink);
                self.join_parts(folder, &manifest, &mut out)?;
                out.flush().map_err(unwritable_result)
            })
        })?;
        Ok(self.report_passes(start))
    }

    /// The first part brings the XML declaration, and so decides the encoding.
    fn join_parts(
        &self,
        folder: &Path,
        manifest: &Manifest,
        out: &mut impl Write,
    ) -> Result<(), Error> {
        let first_records = manifest.parts.first().map_or(0, |first| first.records);
        let (mut joined, mut charset) =
            (JoinState::new(manifest.header.clone(), first_records), None);
        for (index, entry) in manifest.parts.iter().enumerate() {
            let path = folder.join(part_name(index));
            let refuse = |why: &str| {
                let error = Error::new(ErrorKind::Input, format!("{} {why}", path.display()));
                error.advise("change what parts share only in the part where it starts, or merge first and edit the whole document")
            };
            let collection = open_collection(vec![Input::Path(path.clone())], &self.settings)?;
            let input = collection.kept_inputs().next().filter(|_| collection.is_single());
            let input = input.ok_or_else(|| refuse("is not one document"))?;
            let charset = *charset.get_or_insert(input.charset());
            let seams = RepeatedTags {
                before: &entry.ancestors,
                after: manifest.parts.get(index + 1).map_or(&[], |next| &next.ancestors),
                header_levels: entry.header_levels,
            };
            match convert::join(&collection, seams, &mut joined, charset, &mut *out, &self.settings)
            {
                Ok(()) => {}
                Err(JoinFailure::Misfit(why)) => return Err(refuse(&why)),
                Err(JoinFailure::Run(error)) => return Err(error.into()),
            }
        }
        Ok(())
    }
}

/// Copies the files that the DTD was read from to where the parts will look for them, and gives their names.
fn copy_dtd_files(document: &Document, folder: &SplitWriter<'_>) -> Result<Vec<String>, Error> {
    let options = document.input().dtd_options();
    let archive = options.archive.as_ref();
    let bases = [
        archive.map(|folder| folder.path()),
        options.dtd.as_deref().and_then(Path::parent),
        options.folder.as_deref(),
    ];
    let mut names = Vec::new();
    for (file, _) in document.dtd().texts() {
        let inside = |base: &&Path| parts::without_dots(file.strip_prefix(base).ok()?);
        let name = bases.iter().flatten().find_map(inside);
        if let Some(name) = name.filter(|name| !names.contains(name)) {
            folder.copy(&file, archive, &name)?;
            names.push(name);
        }
    }
    Ok(names.iter().map(|name| name.to_string_lossy().into()).collect())
}

/// Nothing is written if a part is missing, or if an XML file would be left out without a word.
fn check_names(folder: &Path, manifest: &Manifest, remote: &Remote) -> Result<(), Error> {
    let names = parts::list(folder, remote).map_err(cannot("read", folder))?;
    let refuse = |kind, name: &str, why: &str, advice: &str| {
        Err(Error::new(kind, format!("{} {why}", folder.join(name).display())).advise(advice))
    };
    let expected = || (0..manifest.parts.len()).map(part_name);
    if let Some(name) = expected().find(|name| names.binary_search(name).is_err()) {
        let advice = "restore it; to drop its records, delete them inside it";
        return refuse(ErrorKind::System, &name, "is missing", advice);
    }
    let known: HashSet<String> = expected().chain(manifest.others.iter().cloned()).collect();
    let is_stray =
        |name: &&String| name.ends_with(".xml") && !name.starts_with('.') && !known.contains(*name);
    let Some(name) = names.iter().find(is_stray) else { return Ok(()) };
    let advice = "move it out of the folder; to add its records, put them into a part";
    refuse(ErrorKind::Input, name, "is not a part in the manifest", advice)
}
