package audit

import (
	"io"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// Log receives records. It is safe for concurrent use.
type Log struct {
	core zapcore.Core
	// spool is nil when the records go to a general log.
	spool *spool
}

// Options tune a Log that has a writer of its own.
type Options struct {
	// Datagrams gives each record a Write of its own, for writers that send a
	// Write as one packet.
	Datagrams bool
	// Logger is told when records are lost.
	Logger *zap.Logger
}

// Status tells whether records reach their writer.
type Status struct {
	// Lost counts the records that were never written.
	Lost uint64
	// Err is why records are being lost now; nil once a write succeeds.
	Err error
}

// Open returns a Log that writes JSON Lines to w in the background, so that a
// slow disk holds up no request. Close closes w.
func Open(w io.WriteCloser, options Options) *Log {
	s := newSpool(w, options)
	return &Log{core: zapcore.NewCore(newEncoder(), s, zapcore.DebugLevel), spool: s}
}

// Into returns a Log that writes to a general log: allowed requests at debug
// level and all others at info level.
func Into(logger *zap.Logger) *Log {
	return &Log{core: logger.Core()}
}

// Write logs a record.
func (l *Log) Write(r *Record) {
	entry := zapcore.Entry{Time: r.Time, LoggerName: "riskgate.audit", Message: "decision"}
	if r.Decision == Allow {
		entry.Level = zapcore.DebugLevel
	}
	if checked := l.core.Check(entry, nil); checked != nil {
		checked.Write(zap.Inline(r))
	}
}

// Flush returns once every record so far has been handed to the writer.
func (l *Log) Flush() {
	if l.spool != nil {
		l.spool.flush()
	}
}

// Status reports on lost records.
func (l *Log) Status() Status {
	if l.spool == nil {
		return Status{}
	}
	return l.spool.status()
}

// Close flushes the log and closes its writer.
func (l *Log) Close() error {
	if l.spool == nil {
		return nil
	}
	return l.spool.close()
}
