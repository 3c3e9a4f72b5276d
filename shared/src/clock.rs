//! The time, in a form that tests can move.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;
use parking_lot::Mutex;

/// The system's clock, plus however far it has been advanced. Clones share that lead.
#[derive(Clone, Debug, Default)]
pub struct Clock {
    lead: Arc<Mutex<Duration>>,
}

impl Clock {
    pub fn now(&self) -> Timestamp {
        Timestamp::now() + *self.lead.lock()
    }

    /// The day in UTC.
    pub fn today(&self) -> Date {
        Offset::UTC.to_datetime(self.now()).date()
    }

    /// How long it is until `moment`: zero once it has passed.
    pub fn until(&self, moment: Timestamp) -> Duration {
        moment.duration_since(self.now()).try_into().unwrap_or_default()
    }

    pub fn advance(&self, by: Duration) {
        *self.lead.lock() += by;
    }
}
