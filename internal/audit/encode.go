package audit

import (
	"encoding/json"
	"io"
	"sync"
	"time"

	"go.uber.org/zap/zapcore"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/riskclient"
)

// newEncoder returns a zap encoder that writes a record's fields and nothing
// else: no level, no message.
func newEncoder() zapcore.Encoder {
	return zapcore.NewJSONEncoder(zapcore.EncoderConfig{
		EncodeTime:          zapcore.TimeEncoderOfLayout(time.RFC3339Nano),
		NewReflectedEncoder: func(w io.Writer) zapcore.ReflectedEncoder { return requestEncoder{w} },
	})
}

// requestEncoder lets an access request write its own JSON, which is several
// times faster than zap's way through encoding/json.
type requestEncoder struct{ w io.Writer }

func (e requestEncoder) Encode(value any) error {
	request, ok := value.(*engine.Request)
	if !ok {
		return json.NewEncoder(e.w).Encode(value)
	}
	scratch := scratchPool.Get().(*[]byte)
	defer scratchPool.Put(scratch)
	*scratch = request.AppendJSON((*scratch)[:0])
	_, err := e.w.Write(*scratch)
	return err
}

var scratchPool = sync.Pool{New: func() any { return new([]byte) }}

// MarshalLogObject writes the fields that the struct's JSON tags name.
func (r *Record) MarshalLogObject(enc zapcore.ObjectEncoder) error {
	enc.AddInt("v", r.V)
	enc.AddTime("time", r.Time)
	enc.AddString("id", r.ID)
	enc.AddString("user", r.User)
	enc.AddString("decision", string(r.Decision))
	enc.AddBool("enforced", r.Enforced)
	addUnlessEmpty(enc, "gateway", r.Gateway)
	addUnlessEmpty(enc, "revision", r.Revision)
	addUnlessEmpty(enc, "reason", r.Reason)
	addUnlessEmpty(enc, "script", r.Script)
	if len(r.Factors) > 0 {
		if err := enc.AddArray("risk_factors", (*factorList)(&r.Factors)); err != nil {
			return err
		}
	}
	return enc.AddArray("accesses", (*accessList)(&r.Accesses))
}

// MarshalLogObject writes the fields that the struct's JSON tags name.
func (a *Access) MarshalLogObject(enc zapcore.ObjectEncoder) error {
	if err := enc.AddReflected("request", &a.Request); err != nil {
		return err
	}
	enc.AddString("decision", string(a.Decision))
	addUnlessEmpty(enc, "error", a.Error)
	return enc.AddArray("policies", (*uidList)(&a.Policies))
}

func addUnlessEmpty(enc zapcore.ObjectEncoder, key, value string) {
	if value != "" {
		enc.AddString(key, value)
	}
}

// The lists are marshalled through pointers, which fit in an interface
// without an allocation.
type (
	accessList []Access
	uidList    []string
	factorList []riskclient.Factor
	factor     riskclient.Factor
)

func (l *accessList) MarshalLogArray(enc zapcore.ArrayEncoder) error {
	for i := range *l {
		if err := enc.AppendObject(&(*l)[i]); err != nil {
			return err
		}
	}
	return nil
}

func (l *uidList) MarshalLogArray(enc zapcore.ArrayEncoder) error {
	for _, uid := range *l {
		enc.AppendString(uid)
	}
	return nil
}

func (l *factorList) MarshalLogArray(enc zapcore.ArrayEncoder) error {
	for i := range *l {
		if err := enc.AppendObject((*factor)(&(*l)[i])); err != nil {
			return err
		}
	}
	return nil
}

func (f *factor) MarshalLogObject(enc zapcore.ObjectEncoder) error {
	enc.AddString("name", f.Name)
	enc.AddFloat64("value", f.Value)
	enc.AddString("reason", f.Reason)
	return nil
}
