//! The proleptic Gregorian calendar with a year zero, over more years than date crates allow.

const DAYS_PER_ERA: i64 = 146_097;
/// Days from 0000-03-01 to 1970-01-01. Counting from March puts the leap day last.
const EPOCH_SHIFT: i64 = 719_468;

/// The length of a month.
#[inline]
pub fn days_in_month(year: i32, month: u8) -> u8 {
    match month {
        2 if year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// Days since 1970-01-01.
#[inline]
pub fn day_number(year: i64, month: u8, day: u8) -> i64 {
    let year = year - i64::from(month <= 2);
    let in_era = year.rem_euclid(400);
    let in_year = (153 * ((i64::from(month) + 9) % 12) + 2) / 5 + i64::from(day) - 1;
    year.div_euclid(400) * DAYS_PER_ERA + in_era * 365 + in_era / 4 - in_era / 100 + in_year
        - EPOCH_SHIFT
}

/// The year, month and day of a [`day_number`].
pub(crate) fn civil_date(day_number: i64) -> (i64, u8, u8) {
    let days = day_number + EPOCH_SHIFT;
    let in_era = days.rem_euclid(DAYS_PER_ERA);
    let year = (in_era - in_era / 1460 + in_era / 36_524 - in_era / 146_096) / 365;
    let in_year = in_era - (365 * year + year / 4 - year / 100);
    let since_march = (5 * in_year + 2) / 153;
    let day = in_year - (153 * since_march + 2) / 5 + 1;
    let month = (since_march + 2) % 12 + 1;
    (days.div_euclid(DAYS_PER_ERA) * 400 + year + i64::from(month <= 2), month as u8, day as u8)
}

/// The ISO day of the week of a [`day_number`]: 1 for Monday to 7 for Sunday.
pub(crate) fn weekday(day_number: i64) -> i64 {
    (day_number + 3).rem_euclid(7) + 1
}

/// The English names of the days, from Monday.
pub(crate) const DAY_NAMES: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/// The English names of the months.
pub(crate) const MONTH_NAMES: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
