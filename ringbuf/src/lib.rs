//! What threads on the order path share: [`ring`]s, the [`durable_mark`] and a [`Doorbell`].
//!
//! A ring has one producer and one consumer. It delivers every item once and in order, takes all
//! its memory when it is made, and never locks, blocks or overwrites: a full ring hands the item
//! back. Items are written and read where they lie, and one store publishes any number of them.
//!
//! ```
//! let (mut producer, mut consumer) = uncross_ringbuf::ring(2);
//! producer.write("buy").unwrap();
//! producer.write("sell").unwrap();
//! assert!(producer.write("one too many").is_err());
//! assert_eq!(consumer.peek(), None);
//!
//! producer.publish();
//! assert_eq!(consumer.peek(), Some(&"buy"));
//! consumer.advance();
//!
//! producer.close();
//! assert_eq!(consumer.pop(), Some("sell"));
//! assert!(consumer.is_finished());
//! ```
//!
//! All three have `loom` models:
//! `RUSTFLAGS="--cfg loom" cargo test -p uncross-ringbuf --test loom`.

mod doorbell;
mod mark;
mod ring;
mod slots;

pub use doorbell::Doorbell;
pub use mark::{MarkReader, MarkWriter, durable_mark};
pub use ring::{Consumer, Full, Producer, ring};

#[cfg(loom)]
use loom::sync;
#[cfg(not(loom))]
use std::sync;
