//! Checks and tuning on made-up hosts. No test changes the host that it runs on.

mod doctor;
mod hosts;
mod running;
mod tune;
