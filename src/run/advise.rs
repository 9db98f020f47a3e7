//! Advises on what to store for a workload.

use std::time::Instant;

use xcleave_runner::Input;

use super::Run;
use super::actions::no_input;
use crate::{Advice, Advisor, Error, Workload};

impl Run {
    /// Tells what each step of a workload would read with each kind of stored data, and recommends which paths of its
    /// input to pack and which to index. No step is run. The input's partition is stored if it is missing.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # std::env::set_current_dir(&folder).unwrap();
    /// # xcleave::Generator::new(600_000).write(xcleave::Target::file("auction.xml"))?;
    /// # std::fs::write("nightly.toml", "input = 'auction.xml'\nstep = [{ query = '//person/name' }]").unwrap();
    /// use xcleave::{Advisor, Cache, Run, Workload};
    ///
    /// let (workload, advisor) = (Workload::from_file("nightly.toml")?, Advisor::new().budget(50 << 20).apply(true));
    /// print!("{}", Run::new().cache(&Cache::new("cache")).advise(&workload, &advisor)?);
    /// # Ok::<(), xcleave::Error>(())
    /// ```
    pub fn advise(mut self, workload: &Workload, advisor: &Advisor) -> Result<Advice, Error> {
        let start = Instant::now();
        self.inputs = vec![Input::Path(workload.input.clone())];
        self.check_storable()?;
        let sources = self.open_for(workload)?;
        let planned = self.plan(workload, &sources)?.into_iter().take(workload.steps.len());
        let jobs: Vec<_> = planned.map(|step| step.job).collect();
        let collection = sources.collection().ok_or_else(no_input)?;
        let mut advice =
            xcleave_workload::advise(collection, &jobs, advisor.budget, &self.settings)?;
        if advisor.applies {
            advice.apply(&self.settings)?;
        }
        let report = self.report_passes(start);
        Ok(Advice { text: advice.to_string(), json: advice.to_json(), report })
    }
}
