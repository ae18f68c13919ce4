//! The texts of `__DATE__`, `__TIME__` and `__TIMESTAMP__`. A time that is not known is written
//! with question marks, as gcc writes it.

use std::path::Path;
use tz::{DateTime, TimeZone, TimeZoneRef};

/// Such as `Oct  1`.
fn month_and_day(time: &DateTime) -> String {
    let month = &"JanFebMarAprMayJunJulAugSepOctNovDec"[3 * usize::from(time.month() - 1)..][..3];
    format!("{month} {:2}", time.month_day())
}

fn clock(time: &DateTime) -> String {
    format!(
        "{:02}:{:02}:{:02}",
        time.hour(),
        time.minute(),
        time.second()
    )
}

/// The date and the time of the build, which only `SOURCE_DATE_EPOCH` tells.
pub fn of_build() -> [String; 2] {
    let known = || {
        let seconds: u64 = std::env::var("SOURCE_DATE_EPOCH").ok()?.parse().ok()?;
        let time = DateTime::from_timespec(seconds.try_into().ok()?, 0, TimeZoneRef::utc()).ok()?;
        let date = format!("{} {}", month_and_day(&time), time.year());
        (time.year() <= 9999).then(|| [date, clock(&time)])
    };
    known().unwrap_or(["??? ?? ????", "??:??:??"].map(String::from))
}

/// When a file was last changed, in local time.
pub fn stamp(file: &Path) -> String {
    let known = || {
        let changed = file.metadata().ok()?.modified().ok()?;
        let seconds = changed
            .duration_since(std::time::UNIX_EPOCH)
            .ok()?
            .as_secs();
        let zone = match std::env::var("TZ") {
            Ok(name) => TimeZone::from_posix_tz(&name),
            Err(_) => TimeZone::local(),
        };
        let zone = zone.unwrap_or_else(|_| TimeZone::utc());
        let time = DateTime::from_timespec(seconds.try_into().ok()?, 0, zone.as_ref()).ok()?;
        let weekday = &"SunMonTueWedThuFriSat"[3 * usize::from(time.week_day())..][..3];
        let (day, clock) = (month_and_day(&time), clock(&time));
        Some(format!("{weekday} {day} {clock} {}", time.year()))
    };
    known().unwrap_or("??? ??? ?? ??:??:?? ????".to_owned())
}
