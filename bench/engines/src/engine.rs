//! An engine and a report queue, loaded from shared libraries. All calls into them are here.
//!
//! A library is trusted to keep the benchmark's interface, as the user has asked to run it. None is
//! ever unloaded: each pass has a process of its own.

use std::ffi::c_void;
use std::path::Path;

use anyhow::{Context, ensure};
use libloading::Library;
use uncross_harness::abi::{Body, Message, Report, Transport};

const QUEUE_SLOTS: u32 = 1 << 20;

type OnMessage = unsafe extern "C" fn(*const Body);

fn load(path: &Path) -> anyhow::Result<&'static Library> {
    // SAFETY: the library is trusted, its initialisers included.
    Ok(Box::leak(Box::new(unsafe { Library::new(path) }?)))
}

/// # Safety
/// `F` must be the type that the interface gives this function.
unsafe fn function<F: Copy>(library: &'static Library, name: &str) -> anyhow::Result<F> {
    // SAFETY: as promised. The library outlives the copy.
    let symbol = unsafe { library.get::<F>(name.as_bytes()) };
    Ok(*symbol.ok().with_context(|| format!("it has no function `{name}`"))?)
}

/// One end of a queue, which one thread uses.
struct End {
    transport: &'static Transport,
    queue: *mut c_void,
}

/// The queue's only reader.
pub(crate) struct Reader(End);

// SAFETY: the interface lets the reader be on a thread of its own.
unsafe impl Send for Reader {}

impl Reader {
    /// Fills the start of `room`, and says how far.
    pub(crate) fn drain(&mut self, room: &mut [Report]) -> usize {
        let (End { transport, queue }, count_max) = (&self.0, room.len().min(256) as u32);
        // SAFETY: this is the one reader, and `room` holds `count_max`.
        unsafe { (transport.drain)(*queue, room.as_mut_ptr(), count_max) as usize }
    }
}

/// A started engine. It stays on its thread.
pub(crate) struct Engine {
    /// By a message's kind.
    on_message: [OnMessage; 3],
    on_batch: Option<unsafe extern "C" fn(*const Message, u32)>,
    flush: unsafe extern "C" fn(),
    writer: End,
}

impl Engine {
    /// Starts the engine of one library on the queue of another, or of the same.
    pub(crate) fn start(
        engine: &Path,
        queue: &Path,
        seed: u64,
    ) -> anyhow::Result<(Engine, Reader)> {
        type Init = unsafe extern "C" fn(u64, *const Transport, *mut c_void);
        type GetTransport = unsafe extern "C" fn() -> Option<&'static Transport>;
        let (engine, provider) = (load(engine)?, load(queue)?);
        // SAFETY: each name has the interface's type, and the calls come in the interface's order.
        unsafe {
            let transport = function::<GetTransport>(provider, "engine_get_transport")
                .and_then(|get| get().context("it offers no queue"))
                .context("the first library must have a report queue")?;
            let queue = (transport.create)(QUEUE_SLOTS);
            ensure!(!queue.is_null(), "the report queue could not be made");
            let started = Engine {
                on_message: [
                    function(engine, "engine_on_new_order")?,
                    function(engine, "engine_on_cancel")?,
                    function(engine, "engine_on_modify")?,
                ],
                on_batch: function(engine, "engine_on_batch").ok(),
                flush: function(engine, "engine_flush")?,
                writer: End { transport, queue },
            };
            function::<Init>(engine, "engine_init")?(seed, transport, queue);
            Ok((started, Reader(End { transport, queue })))
        }
    }

    pub(crate) fn takes_batches(&self) -> bool {
        self.on_batch.is_some()
    }

    #[inline(always)]
    pub(crate) fn play_one(&mut self, message: &Message) {
        // SAFETY: the function is that for the message's kind, and gets its body.
        unsafe { self.on_message[usize::from(message.kind)](&message.body) }
    }

    /// As the benchmark does, in batches if the engine takes them.
    pub(crate) fn play_all(&mut self, messages: &[Message]) {
        let Some(on_batch) = self.on_batch else {
            return messages.iter().for_each(|message| self.play_one(message));
        };
        for batch in messages.chunks(u32::MAX as usize) {
            // SAFETY: it gets as many messages as it is told.
            unsafe { on_batch(batch.as_ptr(), batch.len() as u32) };
        }
    }

    /// Returns once the reader can see every report.
    pub(crate) fn flush(&mut self) {
        // SAFETY: the engine has started, and after its flush nothing else writes to the queue.
        unsafe {
            (self.flush)();
            (self.writer.transport.flush)(self.writer.queue);
        }
    }
}
