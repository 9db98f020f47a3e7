//! Checks that the inputs are well-formed.

use std::time::Instant;

use xcleave_runner::{Input, Sources, convert};
use xcleave_xml::storage::Url;

use super::Run;
use super::actions::no_input;
use crate::{Error, Report};

impl Run {
    /// Checks that the inputs are well-formed. The error is the first fault.
    pub fn check(self) -> Result<Report, Error> {
        self.check_until(Err)
    }

    /// Checks every document, and gives `found` the first fault of each, as it comes. The run itself fails only if it
    /// cannot start.
    ///
    /// ```
    /// let run = xcleave::Run::new().reader("a.xml", &b"<a>"[..]).reader("b.xml", &b"<b></c>"[..]);
    /// let mut bad = Vec::new();
    /// run.check_each(|fault| bad.extend(fault.location().map(|place| place.file.clone())))?;
    /// assert_eq!(bad, ["a.xml", "b.xml"]);
    /// # Ok::<(), xcleave::Error>(())
    /// ```
    pub fn check_each(self, mut found: impl FnMut(Error)) -> Result<Report, Error> {
        self.check_until(|fault| {
            found(fault);
            Ok(())
        })
    }

    fn check_until(
        mut self,
        mut found: impl FnMut(Error) -> Result<(), Error>,
    ) -> Result<Report, Error> {
        let start = Instant::now();
        self.fall_back_on_stdin();
        if self.inputs.is_empty() {
            return Err(no_input());
        }
        // A file that is missing must not keep the others from being checked.
        let is_missing = |input: &mut Input| matches!(input, Input::Path(path) if Url::of(path).is_none() && !path.exists());
        for missing in self.inputs.extract_if(.., is_missing).collect::<Vec<_>>() {
            let opened = Sources::open(vec![missing], &self.settings);
            opened.map(drop).or_else(|error| found(error.into()))?;
        }
        if !self.inputs.is_empty() {
            let sources = self.open_checked()?;
            let faults = sources.collection().map(|inputs| convert::faults(inputs, &self.settings));
            faults.into_iter().flatten().try_for_each(|error| found(error.into()))?;
        }
        Ok(self.report_passes(start))
    }
}
