//! Joins a product's snapshot to its incremental messages.

use crate::book::Books;
use crate::wire::{self, Message, Messages};

/// Sequence numbers are only compared for equality, so it does not matter that they wrap.
#[derive(Debug, Default)]
pub(super) struct Product {
    /// The books, while they are known to be right.
    pub live: Option<Books>,
    /// The last MsgSeqNum heard of.
    sequence: Option<u32>,
    /// While it is not live: the unbroken run of messages up to that.
    pub waiting: Vec<u8>,
    /// A snapshot that those have not reached.
    ahead: Option<Books>,
}

impl Product {
    pub(super) fn entries(&self) -> usize {
        1 + self.live.iter().chain(&self.ahead).map(|books| books.entries).sum::<usize>()
    }

    /// Takes an incremental message.
    pub(super) fn take(&mut self, (message, sequence, bytes): (Message, Option<u32>, &[u8])) {
        if let Message::Heartbeat(heartbeat) = message {
            let last = heartbeat.last_msg_seq_num_processed.get();
            if std::mem::replace(&mut self.sequence, last) != last {
                self.lose();
            }
        } else {
            if self.sequence.map(wire::after) != sequence {
                self.lose();
            }
            self.sequence = sequence;
            let first = |books: &mut Books| Some(wire::after(books.sequence)) == sequence;
            if let Some(books) = self.ahead.take_if(first) {
                self.go_live(books);
            }
            match self.live.as_mut().map(|books| books.apply(message)) {
                Some(Some(())) => {}
                Some(None) => self.lose(),
                None => self.waiting.extend_from_slice(bytes),
            }
        }
        if let Some(books) = self.ahead.take_if(|books| Some(books.sequence) == self.sequence) {
            self.go_live(books);
        }
    }

    /// Takes a whole snapshot.
    pub(super) fn join(&mut self, mut books: Books) {
        let (mut waiting, first) = (Messages(&self.waiting), wire::after(books.sequence));
        let frames = std::iter::from_fn(|| waiting.next_frame());
        let mut later = frames.skip_while(|(_, sequence, _)| *sequence != Some(first)).peekable();
        if later.peek().is_none() && self.sequence != Some(books.sequence) {
            self.ahead = Some(books);
        } else if later.all(|(message, ..)| books.apply(message).is_some()) {
            self.go_live(books);
        }
    }

    fn go_live(&mut self, books: Books) {
        (self.live, self.waiting, self.ahead) = (Some(books), Vec::new(), None);
    }

    fn lose(&mut self) {
        (self.live, self.waiting) = (None, Vec::new());
    }
}
