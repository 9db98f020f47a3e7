//! Where the updates of a workload write: to the next level, to a spill file, to the destination.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex};

use xcleave_partitioner::{Chunks, Passage, Relay};
use xcleave_xml::input::Input;
use xcleave_xml::storage::Blob;

use super::hub::{Seat, batch_size};
use crate::cluster::{Bare, Cluster, Writer};
use crate::{Destination, InputInfo, Settings, lock};

/// What the updates so far know of the inputs, by their names.
#[derive(Default)]
pub(super) struct Ledger {
    /// The changed inputs as they were first read.
    originals: HashMap<String, InputInfo>,
    changed: HashSet<String>,
}

/// The inputs of each file that has changed, as they are after an update.
pub(super) type Versions = HashMap<PathBuf, Vec<Arc<Input>>>;

/// How the next level gets the document.
pub(super) enum Onward {
    Nowhere,
    Flow(Box<Feed>),
    Spill(Spill),
}

pub(super) struct Feed {
    relay: Option<Relay>,
    seat: Option<Arc<Seat>>,
    batch: Vec<Passage>,
    sender: SyncSender<Vec<Passage>>,
}

#[derive(Default)]
pub(super) struct Spill {
    file: Option<File>,
    /// With a cluster, the document goes to its depot in the place of a file.
    cluster: Option<Arc<Cluster>>,
    revision: Option<Writer>,
    pub versions: Versions,
    /// The file that is being written, and whether any of its inputs has changed.
    last: Option<(PathBuf, bool)>,
}

pub(super) struct Outlet<'a> {
    pub onward: Onward,
    /// Present for the last update.
    pub destination: Option<&'a mut dyn Destination>,
    pub ledger: &'a Mutex<Ledger>,
    pub settings: &'a Settings,
}

impl Onward {
    /// The flow out of the update at `seat`.
    pub fn flow(
        sender: SyncSender<Vec<Passage>>,
        seat: Option<Arc<Seat>>,
        settings: &Settings,
    ) -> Self {
        Self::Flow(Box::new(Feed {
            relay: Some(Relay::new(settings.part_size, settings.chunks())),
            seat,
            batch: Vec::new(),
            sender,
        }))
    }
}

impl Feed {
    fn send(&mut self, destination: &mut Option<&mut dyn Destination>) -> io::Result<()> {
        let batch = std::mem::take(&mut self.batch);
        if let Some(destination) = destination {
            batch.iter().try_for_each(|passage| destination.write_all(passage.bytes()))?;
        }
        // The next level may have all that it wants.
        let send = || drop(self.sender.send(batch));
        match &self.seat {
            Some(seat) => seat.clock.waiting(send),
            None => send(),
        }
        Ok(())
    }
}

impl Spill {
    pub fn new(cluster: Option<Arc<Cluster>>) -> Self {
        Self { cluster, ..Self::default() }
    }

    /// Gives up the files of the last path, unless they differ from it.
    pub fn settle(&mut self) {
        if let Some((path, false)) = self.last.take() {
            self.versions.remove(&path);
        }
    }

    fn add(&mut self, info: &InputInfo, has_changed: bool) -> io::Result<()> {
        let content = match self.cluster.as_ref().zip(self.revision.take().filter(|_| has_changed))
        {
            Some((cluster, written)) => Some(cluster.revise(written).map_err(io::Error::other)?),
            None => self.file.take().map(Blob::from),
        };
        let (Some(file), Some(path)) = (content, &info.path) else { return Ok(()) };
        if self.last.as_ref().is_some_and(|(last, _)| last != path) {
            self.settle();
        }
        self.last.get_or_insert_with(|| (path.clone(), false)).1 |= has_changed;
        let input = if has_changed {
            Arc::new(info.input.with_content(file))
        } else {
            Arc::clone(&info.input)
        };
        self.versions.entry(path.clone()).or_default().push(input);
        Ok(())
    }
}

impl Outlet<'_> {
    fn original(&self, info: &InputInfo) -> InputInfo {
        lock(self.ledger).originals.get(info.input.name()).unwrap_or(info).clone()
    }

    fn cannot_spill(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), self.settings.spill.error(error).message())
    }
}

impl Destination for Outlet<'_> {
    fn begin(&mut self, info: &InputInfo) -> io::Result<()> {
        let (original, is_local) = (
            self.original(info),
            matches!(self.onward, Onward::Spill(Spill { cluster: None, .. })),
        );
        let file = is_local.then(|| self.settings.spill.create_file());
        let file = file.transpose().map_err(|error| self.cannot_spill(error))?;
        if let Onward::Spill(spill) = &mut self.onward {
            let revision = spill.cluster.as_ref().map(|cluster| cluster.begin_revision());
            (spill.file, spill.revision) = (file, revision.transpose().map_err(io::Error::other)?);
        }
        self.destination.as_mut().map_or(Ok(()), |destination| destination.begin(&original))
    }

    fn end(&mut self, info: &InputInfo, changed: bool) -> io::Result<()> {
        let (name, original) = (info.input.name(), self.original(info));
        let has_changed = {
            let mut ledger = lock(self.ledger);
            if changed && ledger.changed.insert(name.into()) {
                ledger.originals.insert(name.into(), original.clone());
            }
            ledger.changed.contains(name)
        };
        match &mut self.onward {
            Onward::Nowhere => {}
            Onward::Spill(spill) => spill.add(info, has_changed)?,
            Onward::Flow(feed) => {
                feed.batch.extend(feed.relay.take().into_iter().flat_map(Relay::finish));
                feed.send(&mut self.destination)?;
            }
        }
        self.destination
            .as_mut()
            .map_or(Ok(()), |destination| destination.end(&original, has_changed))
    }

    fn bare(&mut self) -> Option<Bare<'_>> {
        self.destination.as_mut().filter(|_| matches!(self.onward, Onward::Nowhere))?.bare()
    }

    fn is_buffered(&self) -> bool {
        matches!(self.onward, Onward::Flow(_))
    }
}

impl Write for Outlet<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.onward {
            Onward::Flow(feed) => {
                let Some(relay) = &mut feed.relay else { return Ok(0) };
                match feed
                    .seat
                    .as_ref()
                    .and_then(|seat| seat.source.as_ref())
                    .filter(|_| bytes.starts_with(b"<"))
                {
                    Some(source) => relay.write(bytes, &lock(source)),
                    None => relay.write(bytes, &Chunks::default()),
                }
                feed.batch.extend(relay.pop());
                if feed.batch.len() >= batch_size(self.settings) {
                    feed.send(&mut self.destination)?;
                }
                return Ok(bytes.len());
            }
            Onward::Spill(Spill { file: Some(file), .. }) => {
                file.write_all(bytes).map_err(|error| self.cannot_spill(error))?;
                self.settings.spill.count(bytes.len());
            }
            Onward::Spill(Spill { revision: Some(revision), .. }) => {
                revision.plain().write_all(bytes)?
            }
            _ => {}
        }
        self.destination
            .as_mut()
            .map_or(Ok(()), |destination| destination.write_all(bytes))
            .map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.destination.as_mut().map_or(Ok(()), |destination| destination.flush())
    }
}
