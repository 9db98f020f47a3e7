//! The variable markers of a date picture, such as `[MNn,3-3]`.

use crate::format::numbering::{Case, NumberForm};

/// Bounds the padding that a picture can ask for.
const WIDEST: usize = 10_000;

/// One marker, without its brackets and its whitespace.
pub(super) struct Marker<'a> {
    pub component: char,
    /// The first presentation modifier; empty if there is none.
    pub token: &'a str,
    /// The second presentation modifier.
    pub modifier: Option<char>,
    pub width: Option<Width>,
}

#[derive(Clone, Copy)]
pub(super) struct Width {
    pub least: usize,
    pub most: Option<usize>,
}

impl<'a> Marker<'a> {
    pub fn parse(text: &'a str) -> Result<Self, &'static str> {
        let mut rest = text.chars();
        let component = rest.next().filter(|letter| "YMDdFWwHhPmsfZzCE".contains(*letter));
        let component =
            component.ok_or("a marker must start with one of the letters YMDdFWwHhPmsfZzCE")?;
        let (presentation, width) = match rest.as_str().rsplit_once(',') {
            Some((presentation, width)) => {
                (presentation, Some(Width::parse(width).ok_or("a width is not valid")?))
            }
            None => (rest.as_str(), None),
        };
        // A lone `a` is the alphabetic sequence rather than a second modifier.
        let token = presentation.strip_suffix(['a', 't', 'c', 'o']).filter(|_| presentation != "a");
        let modifier = token.and(presentation.chars().next_back());
        Ok(Self { component, token: token.unwrap_or(presentation), modifier, width })
    }

    pub fn form(&self) -> NumberForm {
        if self.modifier == Some('o') { NumberForm::Ordinal } else { NumberForm::Cardinal }
    }

    /// The case of the name that the marker asks for, if it asks for one.
    pub fn name_case(&self) -> Option<Case> {
        match self.token {
            "n" => Some(Case::Lower),
            "N" => Some(Case::Upper),
            "Nn" => Some(Case::Title),
            _ => None,
        }
    }

    pub fn least(&self) -> usize {
        self.width.map_or(0, |width| width.least)
    }

    pub fn most(&self) -> Option<usize> {
        self.width?.most
    }
}

impl Width {
    fn parse(text: &str) -> Option<Self> {
        let bound = |text: &str| match text {
            "*" => Some(None),
            _ => text.parse().ok().filter(|width| *width > 0 && !text.starts_with('+')).map(Some),
        };
        let (least, most) = text.split_once('-').unwrap_or((text, "*"));
        let (least, most) = (bound(least)?.unwrap_or(1), bound(most)?);
        (least <= most.unwrap_or(WIDEST).min(WIDEST)).then_some(Self { least, most })
    }
}
