//! The io_uring driver.
//!
//! The kernel does a ring's work only when its thread asks (`DEFER_TASKRUN`), and raises a flag in
//! shared memory when there is some. So an idle poll makes no system call, and a round trip makes
//! two: one takes the request in, and one sends the answer, then the datagrams, and asks for the
//! next request.

use std::io;
use std::net::{TcpListener, TcpStream};
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd};
use std::time::{Duration, Instant};

use io_uring::types::{Fd, SubmitArgs, Timespec};
use io_uring::{EnterFlags, IoUring, cqueue, opcode, squeue};

use crate::connection::{State, Turn};
use crate::datagrams::Datagrams;
use crate::table::Table;

const SUBMISSIONS_MAX: u32 = 256;
const STOP_TIMEOUT: Duration = Duration::from_secs(1);

// A request's `user_data` is one of these, plus its slot times `OPERATIONS`.
const ACCEPT: u64 = 0;
const RECEIVE: u64 = 1;
const SEND: u64 = 2;
const WAKE: u64 = 3;
const CANCEL: u64 = 4;
const DATAGRAM: u64 = 5;
const OPERATIONS: u64 = 8;

pub(crate) struct Uring {
    ring: IoUring,
    listener: TcpListener,
    /// The ring belongs to the thread that enables it.
    enabled: bool,
    accepting: bool,
    watching_wake: bool,
    /// Receives were left queued by one poll already.
    receives_overdue: bool,
}

impl Uring {
    pub(crate) fn new(listener: TcpListener, connections_max: usize) -> io::Result<Self> {
        let ring = IoUring::builder()
            .setup_single_issuer()
            .setup_defer_taskrun()
            .setup_taskrun_flag()
            .setup_r_disabled()
            .setup_submit_all()
            .setup_cqsize(2 * (connections_max as u32 + SUBMISSIONS_MAX))
            .setup_clamp()
            .build(SUBMISSIONS_MAX)?;
        // A sandbox may allow the setup and refuse the other two calls. Find out while the caller
        // can still choose another transport.
        ring.submitter().register_probe(&mut io_uring::Probe::new())?;
        match ring.submit() {
            Err(error) if error.raw_os_error() != Some(libc::EBADFD) => return Err(error),
            _ => {}
        }
        Ok(Self {
            ring,
            listener,
            enabled: false,
            accepting: false,
            watching_wake: false,
            receives_overdue: false,
        })
    }

    #[inline]
    pub(crate) fn poll(&mut self, table: &mut Table) -> io::Result<()> {
        self.accept(table)?;
        self.start_sends(table)?;
        let submissions = self.ring.submission();
        let due = !submissions.is_empty() || submissions.taskrun() || submissions.cq_overflow();
        drop(submissions);
        // Receives sit out one poll, as an answer is likely to follow and take them along for free.
        if due || self.receives_overdue {
            self.start_receives(table)?;
            self.enter(table, None)
        } else {
            self.receives_overdue = !table.to_receive.is_empty();
            Ok(())
        }
    }

    #[inline]
    pub(crate) fn flush(&mut self, table: &mut Table) -> io::Result<()> {
        if self.start_sends(table)? {
            self.start_receives(table)?;
            self.enter(table, None)?;
        }
        Ok(())
    }

    pub(crate) fn wait(
        &mut self,
        table: &mut Table,
        wake: Option<BorrowedFd<'_>>,
        timeout: Duration,
    ) -> io::Result<()> {
        self.accept(table)?;
        self.start_sends(table)?;
        self.start_receives(table)?;
        if let Some(wake) = wake.filter(|_| !self.watching_wake) {
            let entry = opcode::PollAdd::new(Fd(wake.as_raw_fd()), libc::POLLIN as u32).build();
            // SAFETY: it names no memory.
            unsafe { self.push(table, &entry.user_data(WAKE))? };
            self.watching_wake = true;
        }
        let timeout = table.sleep_allowed(timeout);
        self.enter(table, Some(timeout))
    }

    #[inline]
    fn accept(&mut self, table: &mut Table) -> io::Result<()> {
        if !self.accepting && table.may_accept() {
            let listener = Fd(self.listener.as_raw_fd());
            let entry = opcode::AcceptMulti::new(listener).flags(libc::SOCK_CLOEXEC).build();
            // SAFETY: it names no memory.
            unsafe { self.push(table, &entry.user_data(ACCEPT))? };
            self.accepting = true;
        }
        Ok(())
    }

    /// Whether there were any.
    #[inline]
    fn start_sends(&mut self, table: &mut Table) -> io::Result<bool> {
        let mut any = false;
        for _ in 0..table.to_send.len() {
            let Some(index) = table.to_send.pop_front() else { break };
            let connection = &mut table.connections[index];
            connection.send = Turn::Idle;
            let socket = Fd(connection.descriptor());
            let Some(output) = connection.output() else { continue };
            let length = output.len().min(i32::MAX as usize) as u32;
            let send = opcode::Send::new(socket, output.as_ptr(), length).flags(libc::MSG_NOSIGNAL);
            connection.send = Turn::Kernel;
            // SAFETY: in the kernel's turn the buffer stays as it is, and `stop` outlasts the turn.
            unsafe { self.push(table, &send.build().user_data(index as u64 * OPERATIONS + SEND))? };
            any = true;
        }
        while let Some((socket, datagram)) = table.datagrams.as_mut().and_then(Datagrams::lend) {
            let send = opcode::Send::new(Fd(socket), datagram.as_ptr(), datagram.len() as u32);
            // With no room it fails at once: one that waited would be overtaken.
            let entry = send.flags(libc::MSG_DONTWAIT).build().user_data(DATAGRAM);
            // SAFETY: lent bytes stay in place until they are returned, or else are leaked.
            unsafe { self.push(table, &entry)? };
            any = true;
        }
        Ok(any)
    }

    fn start_receives(&mut self, table: &mut Table) -> io::Result<()> {
        self.receives_overdue = false;
        for _ in 0..table.to_receive.len() {
            let Some(index) = table.to_receive.pop_front() else { break };
            let connection = &mut table.connections[index];
            connection.receive = Turn::Idle;
            let socket = Fd(connection.descriptor());
            let Some(room) = connection.input_room() else { continue };
            let entry = opcode::Recv::new(socket, room.as_mut_ptr().cast(), room.len() as u32);
            let entry = entry.build().user_data(index as u64 * OPERATIONS + RECEIVE);
            connection.receive = Turn::Kernel;
            // SAFETY: in the kernel's turn nothing touches the room, and `stop` outlasts the turn.
            unsafe { self.push(table, &entry)? };
        }
        Ok(())
    }

    /// # Safety
    /// The memory that `entry` names must stay valid until its completion.
    unsafe fn push(&mut self, table: &mut Table, entry: &squeue::Entry) -> io::Result<()> {
        // SAFETY: by this function's contract.
        while unsafe { self.ring.submission().push(entry) }.is_err() {
            self.enter(table, None)?;
        }
        Ok(())
    }

    /// Submits, has the kernel do its deferred work, and takes the completions.
    fn enter(&mut self, table: &mut Table, sleep: Option<Duration>) -> io::Result<()> {
        if !self.enabled {
            self.ring.submitter().register_enable_rings()?;
            self.enabled = true;
        }
        let count = self.ring.submission().len() as u32;
        let submitter = self.ring.submitter();
        let result = match sleep {
            // SAFETY: it is given no argument, and `push` vouches for the entries.
            None => unsafe {
                submitter.enter::<libc::sigset_t>(count, 0, EnterFlags::GETEVENTS.bits(), None)
            },
            Some(timeout) => {
                // An idle venue should not look as if it waited for a disk.
                let mut flags = EnterFlags::empty();
                flags.set(EnterFlags::NO_IOWAIT, self.ring.params().is_feature_no_iowait());
                let timeout = Timespec::from(timeout);
                submitter.submit_with_args_and_flags(
                    1,
                    &SubmitArgs::new().timespec(&timeout),
                    flags,
                )
            }
        };
        self.complete(table);
        match result.as_ref().map_err(io::Error::raw_os_error) {
            Err(Some(libc::ETIME | libc::EINTR | libc::EAGAIN | libc::EBUSY)) => Ok(()),
            _ => result.map(drop),
        }
    }

    fn complete(&mut self, table: &mut Table) {
        for completion in self.ring.completion() {
            let index = (completion.user_data() / OPERATIONS) as usize;
            let result = usize::try_from(completion.result())
                .map_err(|_| io::Error::from_raw_os_error(-completion.result()));
            match completion.user_data() % OPERATIONS {
                RECEIVE => {
                    // SAFETY: this is the result of the receive into the connection's room.
                    unsafe { table.received(index, result) };
                    table.queue_receive(index);
                }
                SEND => table.sent(index, result),
                DATAGRAM => table.datagrams.as_mut().expect("it was lent").returned(result),
                ACCEPT => {
                    self.accepting = cqueue::more(completion.flags());
                    match result {
                        Ok(_) => {
                            // SAFETY: an accept's result is a new socket, which nothing else owns.
                            let stream = unsafe { TcpStream::from_raw_fd(completion.result()) };
                            table.admit(stream, |_, _| Ok(()));
                        }
                        Err(error) => table.accept_failed(&error),
                    }
                }
                WAKE => self.watching_wake = false,
                _ => {}
            }
        }
    }

    /// Takes the table's buffers back from the kernel, or else leaks them, so that it can be dropped.
    pub(crate) fn stop(&mut self, table: &mut Table) {
        let deadline = Instant::now() + STOP_TIMEOUT;
        let cancel = opcode::AsyncCancel::new(ACCEPT).build().user_data(CANCEL);
        // SAFETY: it names no memory.
        let mut working = self.enabled && unsafe { self.push(table, &cancel) }.is_ok();
        loop {
            let mut lent = self.accepting;
            for connection in table.connections.iter_mut().filter(|c| c.state != State::Free) {
                connection.end();
                lent |= connection.receive == Turn::Kernel || connection.send == Turn::Kernel;
            }
            if !lent || !working || Instant::now() >= deadline {
                break;
            }
            // This fails on any thread but the ring's own.
            working = self.enter(table, Some(STOP_TIMEOUT)).is_ok();
        }
        table.connections.iter_mut().for_each(|connection| connection.leak_lent_buffers());
    }
}
