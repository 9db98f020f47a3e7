//! The parameters in the URI of a UCA collation.

use icu_collator::CollatorPreferences;
use icu_collator::options::{AlternateHandling, CaseLevel, CollatorOptions, MaxVariable, Strength};
use icu_collator::preferences::{CollationCaseFirst, CollationNumericOrdering};
use icu_locale_core::{Locale, locale};

/// The collator's settings for a query such as `lang=de;strength=primary`, or why there are none.
pub(super) fn settings(query: &str) -> Result<(CollatorPreferences, CollatorOptions), String> {
    let pairs = query.split(';').filter(|pair| !pair.is_empty());
    let pairs: Vec<_> = pairs.map(|pair| pair.split_once('=').unwrap_or((pair, ""))).collect();
    let last = |keyword: &str| pairs.iter().rev().find(|pair| pair.0 == keyword).map(|pair| pair.1);

    let mut locale = last("lang").and_then(|tag| tag.parse().ok()).unwrap_or(Locale::UNKNOWN);
    // The collator compares accents backwards for Canadian French only, which is otherwise the root order.
    let has_root_order = matches!(locale.id.language.as_str(), "und" | "en" | "fr");
    match last("backwards") {
        Some("yes") if has_root_order => locale = locale!("fr-CA"),
        Some("no") if has_root_order => locale.id.region = None,
        _ => {}
    }
    let mut preferences = CollatorPreferences::from(&locale);
    let mut options = CollatorOptions::default();

    for &(keyword, value) in &pairs {
        match (keyword, value) {
            ("strength", "primary" | "1") => options.strength = Some(Strength::Primary),
            ("strength", "secondary" | "2") => options.strength = Some(Strength::Secondary),
            ("strength", "tertiary" | "3") => options.strength = Some(Strength::Tertiary),
            ("strength", "quaternary" | "4") => options.strength = Some(Strength::Quaternary),
            ("strength", "identical" | "5") => options.strength = Some(Strength::Identical),
            ("maxVariable", "space") => options.max_variable = Some(MaxVariable::Space),
            ("maxVariable", "punct") => options.max_variable = Some(MaxVariable::Punctuation),
            ("maxVariable", "symbol") => options.max_variable = Some(MaxVariable::Symbol),
            ("maxVariable", "currency") => options.max_variable = Some(MaxVariable::Currency),
            ("alternate", "non-ignorable") => {
                options.alternate_handling = Some(AlternateHandling::NonIgnorable)
            }
            ("alternate", "shifted" | "blanked") => {
                options.alternate_handling = Some(AlternateHandling::Shifted)
            }
            ("caseLevel", "yes") => options.case_level = Some(CaseLevel::On),
            ("caseLevel", "no") => options.case_level = Some(CaseLevel::Off),
            ("caseFirst", "upper") => preferences.case_first = Some(CollationCaseFirst::Upper),
            ("caseFirst", "lower") => preferences.case_first = Some(CollationCaseFirst::Lower),
            ("numeric", "yes") => {
                preferences.numeric_ordering = Some(CollationNumericOrdering::True)
            }
            ("numeric", "no") => {
                preferences.numeric_ordering = Some(CollationNumericOrdering::False)
            }
            ("fallback" | "normalization", "yes" | "no") | ("backwards", "no") => {}
            ("backwards", "yes") if has_root_order => {}
            ("lang", tag) if tag.parse::<Locale>().is_ok() => {}
            _ if last("fallback") == Some("no") => {
                return Err(format!(
                    "{keyword}={value} is not available; remove it, or remove fallback=no"
                ));
            }
            _ => {}
        }
    }
    // Blanking differs from shifting only in leaving nothing to compare at the fourth level.
    if last("alternate") == Some("blanked") && options.strength == Some(Strength::Quaternary) {
        options.strength = Some(Strength::Tertiary);
    }
    Ok((preferences, options))
}
