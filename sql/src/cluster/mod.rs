//! What Ballista's client, scheduler and executors need to run statements on [`Flows`](crate::Flows).
//!
//! A plan names the segments of its client's snapshot, and no other process reads a manifest. Every
//! process must reach the archives and the files of [`Joins`](crate::Joins) under the same path or
//! URL, and be of the same release.

mod codec;

use std::sync::Arc;

use ballista_core::extension::{SessionConfigExt, SessionStateExt};
use ballista_core::registry::BallistaFunctionRegistry;
use ballista_core::utils::default_session_builder;
use ballista_executor::executor_process::ExecutorProcessConfig;
use ballista_scheduler::config::{SchedulerConfig, TaskDistributionPolicy};
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::prelude::{SessionConfig, SessionContext};

use self::codec::{LogicalCodec, PhysicalCodec};
use crate::register_functions;

/// The most bytes of a plan, with its lists of segments and its tables in memory.
const MAX_MESSAGE: u32 = 256 << 20;

/// Ballista's settings for a session, with the codecs. Change them at will for [`connect`].
pub fn session_config() -> SessionConfig {
    SessionConfig::new_with_ballista()
        .with_ballista_logical_extension_codec(Arc::new(LogicalCodec::default()))
        .with_ballista_physical_extension_codec(Arc::new(PhysicalCodec::default()))
        .with_ballista_grpc_client_max_message_size(MAX_MESSAGE as usize)
}

fn session_state(config: SessionConfig) -> Result<SessionState> {
    let mut state = default_session_builder(config)?;
    register_functions(&mut state)?;
    Ok(state)
}

/// A context whose statements run on the cluster of the scheduler at an `http://` URL. `config`
/// comes from [`session_config`]. Nothing is sent before the first statement.
pub fn connect(scheduler: &str, config: SessionConfig) -> Result<SessionContext> {
    Ok(session_state(config)?.upgrade_for_ballista(scheduler.to_owned())?.into())
}

/// Ballista's settings for a scheduler on loopback, with the codecs and functions.
pub fn scheduler_config() -> SchedulerConfig {
    SchedulerConfig {
        override_config_producer: Some(Arc::new(session_config)),
        override_session_builder: Some(Arc::new(session_state)),
        override_logical_codec: Some(Arc::new(LogicalCodec::default())),
        override_physical_codec: Some(Arc::new(PhysicalCodec::default())),
        grpc_server_max_decoding_message_size: MAX_MESSAGE,
        grpc_server_max_encoding_message_size: MAX_MESSAGE,
        grpc_client_max_message_size: MAX_MESSAGE,
        // A scan also needs each executor's share of the network.
        task_distribution: TaskDistributionPolicy::RoundRobin,
        ..SchedulerConfig::default()
    }
}

/// Ballista's settings for an executor on loopback, with the codecs and functions.
pub fn executor_config() -> Result<ExecutorProcessConfig> {
    let functions = BallistaFunctionRegistry::from(&session_state(session_config())?);
    Ok(ExecutorProcessConfig {
        bind_host: "127.0.0.1".into(),
        override_config_producer: Some(Arc::new(session_config)),
        override_function_registry: Some(Arc::new(functions)),
        override_logical_codec: Some(Arc::new(LogicalCodec::default())),
        override_physical_codec: Some(Arc::new(PhysicalCodec::default())),
        grpc_max_decoding_message_size: MAX_MESSAGE,
        grpc_max_encoding_message_size: MAX_MESSAGE,
        ..ExecutorProcessConfig::default()
    })
}
