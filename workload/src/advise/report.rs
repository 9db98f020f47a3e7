//! Advice for people and as JSON.

use std::fmt;

use serde_json::{Value, json};
use xcleave_runner::Size;
use xcleave_static_analyzer::abbreviate;

use super::{AccessOption, Advice, Recommendation, StepAdvice};

impl Advice {
    /// The same for scripts. Steps are numbered from 1.
    pub fn to_json(&self) -> Value {
        let way = |AccessOption { name, bytes, is_best, lacks }: &AccessOption| -> Value {
            json!({ "way": name, "bytes": bytes, "best": is_best, "lacks": lacks })
        };
        let step = |(number, StepAdvice { text, remark, ways }): (usize, &StepAdvice)| {
            let ways: Vec<_> = ways.iter().map(way).collect();
            json!({ "step": number, "text": text, "remark": remark, "ways": ways })
        };
        json!({
            "input_bytes": self.input_bytes,
            "budget": self.budget,
            "steps": Vec::from_iter((1..).zip(&self.steps).map(step)),
            "pack": self.pack.as_ref().map(|pack| json!({ "paths": pack.paths, "bytes": pack.bytes })),
            "index": self.index.as_ref().map(|index| {
                json!({ "strategy": self.strategy.to_string(), "paths": index.paths, "bytes": index.bytes })
            }),
            "limited_by_budget": self.is_limited,
            "applied": self.is_applied,
        })
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (number, StepAdvice { text, remark, ways }) in (1..).zip(&self.steps) {
            writeln!(f, "step {number}: {}", abbreviate(text))?;
            remark.iter().try_for_each(|remark| writeln!(f, "  {remark}"))?;
            for AccessOption { name, bytes, is_best, lacks } in ways {
                let lacks = match lacks.as_deref() {
                    None => String::new(),
                    Some([]) => "not built".into(),
                    Some(paths) => format!("lacks {}", paths.join(", ")),
                };
                let best = if *is_best { "best" } else { "" };
                let line = format!("  {name:9} {:>9}  {best:4}  {lacks}", Size(*bytes));
                writeln!(f, "{}", line.trim_end())?;
            }
            writeln!(f)?;
        }
        let verb = if self.is_applied { "built" } else { "recommended" };
        let index = format!("a {} index", self.strategy);
        for (what, stored) in [(index.as_str(), &self.index), ("packed columns", &self.pack)] {
            let Some(Recommendation { paths, bytes, .. }) = stored else { continue };
            let of = if paths.is_empty() { "of names alone" } else { "of" };
            writeln!(f, "{verb}: {what}, about {}, {of}", Size(*bytes))?;
            paths.iter().try_for_each(|path| writeln!(f, "  {path}"))?;
        }
        let has_any = self.index.is_some() || self.pack.is_some();
        match self.budget.filter(|_| self.is_limited) {
            Some(budget) => {
                writeln!(f, "more would help, but does not fit the budget of {}", Size(budget))?
            }
            None if !has_any => writeln!(f, "nothing more is worth storing")?,
            None => {}
        }
        if has_any && !self.is_applied {
            writeln!(f, "add --apply to build it")?;
        }
        Ok(())
    }
}
