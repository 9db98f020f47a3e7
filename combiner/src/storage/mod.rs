//! Where operators keep their data: memory while the budget lasts, and spill files after that.

mod budget;
mod folder;
mod log;

use std::sync::Arc;

pub use budget::Budget;
pub(crate) use budget::{MemoryReservation, ReservationKind};
pub(crate) use folder::SpillFile;
pub use folder::{SpillError, SpillFolder};
pub(crate) use log::{ReadBuffer, SpillLog};

use crate::{Codec, Decoder, Encoder};

/// What the operators of one run share. Cheap to clone.
#[derive(Clone)]
pub struct Storage {
    folder: Arc<SpillFolder>,
    budget: Budget,
    codec: Codec,
}

impl Storage {
    /// Storage that spills to `folder` when `budget` is used up.
    pub fn new(folder: Arc<SpillFolder>, budget: Budget, codec: Codec) -> Self {
        Self { folder, budget, codec }
    }

    /// The folder of the spill files.
    pub fn folder(&self) -> &Arc<SpillFolder> {
        &self.folder
    }

    /// The memory that all operators draw on.
    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    /// See [`Codec::encoder`].
    pub fn encoder(&self) -> Encoder {
        self.codec.encoder()
    }

    /// See [`Codec::decoder`].
    pub fn decoder(&self) -> Decoder {
        self.codec.decoder()
    }
}
