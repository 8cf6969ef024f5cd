package audit

import (
	"encoding/json"
	"strconv"
	"time"

	"go.uber.org/zap/zapcore"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/riskclient"
)

// appendLine writes the fields that the struct's JSON tags name.
func (r *Record) appendLine(b []byte) []byte {
	b = strconv.AppendInt(append(b, `{"v":`...), int64(r.V), 10)
	b = r.Time.AppendFormat(append(b, `,"time":"`...), time.RFC3339Nano)
	b = appendText(b, `","id":`, r.ID)
	b = appendText(b, `,"user":`, r.User)
	b = appendText(b, `,"decision":`, string(r.Decision))
	b = strconv.AppendBool(append(b, `,"enforced":`...), r.Enforced)
	b = appendUnlessEmpty(b, `,"confirmation":`, string(r.Confirmation))
	b = appendUnlessEmpty(b, `,"confirmation_method":`, r.Method)
	b = appendUnlessEmpty(b, `,"confirmation_for":`, r.For)
	b = appendUnlessEmpty(b, `,"ip":`, r.IP)
	b = appendUnlessEmpty(b, `,"gateway":`, r.Gateway)
	b = appendUnlessEmpty(b, `,"revision":`, r.Revision)
	b = appendUnlessEmpty(b, `,"reason":`, r.Reason)
	b = appendUnlessEmpty(b, `,"script":`, r.Script)
	if len(r.Factors) > 0 {
		b = appendList(append(b, `,"risk_factors":`...), r.Factors, appendFactor)
	}
	b = appendList(append(b, `,"accesses":`...), r.Accesses, new(accessWriter).append)
	return append(b, "}\n"...)
}

// accessWriter writes the accesses of one line. Those of a batch mostly share their
// subject and context, which it then copies from earlier in the line.
type accessWriter struct{ subject, resource, action, context lastList }

// lastList is a list of attributes, and where in the line it stands.
type lastList struct {
	list     engine.Attributes
	from, to int
}

func (l *lastList) append(b []byte, list engine.Attributes) []byte {
	if sameList(list, l.list) {
		return append(b, b[l.from:l.to]...)
	}
	from := len(b)
	b = list.AppendJSON(b)
	*l = lastList{list, from, len(b)}
	return b
}

func (l *lastList) appendEntity(b []byte, before string, e *engine.Entity) []byte {
	b = appendText(append(b, before...), `{"id":`, e.ID)
	return append(l.append(append(b, `,"attributes":`...), e.Attributes), '}')
}

func (w *accessWriter) append(b []byte, a *Access) []byte {
	b = w.subject.appendEntity(b, `{"request":{"subject":`, &a.Request.Subject)
	b = w.resource.appendEntity(b, `,"resource":`, &a.Request.Resource)
	b = w.action.appendEntity(b, `,"action":`, &a.Request.Action)
	b = append(w.context.append(append(b, `,"context":`...), a.Request.Context), '}')
	b = appendText(b, `,"decision":`, string(a.Decision))
	b = appendUnlessEmpty(b, `,"error":`, a.Error)
	b = appendList(append(b, `,"policies":`...), a.Policies, func(b []byte, uid *string) []byte { return appendText(b, "", *uid) })
	return append(b, '}')
}

func appendFactor(b []byte, f *riskclient.Factor) []byte {
	b = appendText(b, `{"name":`, f.Name)
	b = engine.Float(f.Value).AppendJSON(append(b, `,"value":`...))
	return append(appendText(b, `,"reason":`, f.Reason), '}')
}

func appendList[T any](b []byte, items []T, appendItem func([]byte, *T) []byte) []byte {
	b = append(b, '[')
	for i := range items {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendItem(b, &items[i])
	}
	return append(b, ']')
}

func appendText(b []byte, before, text string) []byte {
	return engine.String(text).AppendJSON(append(b, before...))
}

func appendUnlessEmpty(b []byte, before, text string) []byte {
	if text == "" {
		return b
	}
	return appendText(b, before, text)
}

// MarshalLogObject gives a general log the fields of the record's line.
func (r *Record) MarshalLogObject(enc zapcore.ObjectEncoder) error {
	var fields engine.Attributes
	if err := fields.UnmarshalJSON(r.appendLine(nil)); err != nil {
		return err
	}
	for _, field := range fields {
		if text, ok := field.Value.AsString(); ok {
			enc.AddString(field.Name, text)
		} else if err := enc.AddReflected(field.Name, json.RawMessage(field.Value.AppendJSON(nil))); err != nil {
			return err
		}
	}
	return nil
}
