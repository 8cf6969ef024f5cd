package audit

import (
	"io"

	"go.uber.org/zap"
	"go.uber.org/zap/buffer"
	"go.uber.org/zap/zapcore"
)

// Log receives records. It is safe for concurrent use.
type Log struct {
	// The records go to one of these; the other is nil.
	spool   *spool
	general zapcore.Core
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
	return &Log{spool: newSpool(w, options)}
}

// Into returns a Log that writes to a general log: allowed requests at debug
// level and all others at info level.
func Into(logger *zap.Logger) *Log {
	return &Log{general: logger.Core()}
}

// linePool is apart from zap's own pool, of which Caddy's proxy keeps two buffers for each
// request, so that every record would have to grow a new one.
var linePool = buffer.NewPool()

// Write logs a record.
func (l *Log) Write(r *Record) {
	if l.spool != nil {
		line := linePool.Get()
		defer line.Free()
		// The record is written into the buffer's spare room, and so copied onto itself.
		line.AppendBytes(r.appendLine(line.Bytes()))
		l.spool.add(line.Bytes())
		return
	}
	entry := zapcore.Entry{Time: r.Time, LoggerName: "riskgate.audit", Message: "decision"}
	if r.Decision == Allow {
		entry.Level = zapcore.DebugLevel
	}
	if checked := l.general.Check(entry, nil); checked != nil {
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
