package phpreq

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"
	"unsafe"
)

// bodyKind is what PHP makes of a body before the script starts.
type bodyKind int

const (
	ignoredBody bodyKind = iota
	formBody
	multipartBody
)

func kindOfBody(r *http.Request) (bodyKind, error) {
	// Caddy's FastCGI client upper-cases the method, and turns "get" into POST.
	if !equalFold(r.Method, "post") && (r.Method == http.MethodGet || !equalFold(r.Method, "get")) {
		return ignoredBody, nil
	}
	types := r.Header["Content-Type"]
	if len(types) > 1 {
		return 0, unreadable("the request has more than one Content-Type")
	}
	var mediaType string
	if len(types) == 1 {
		// HTTP/2 lets a value keep outer spaces, which the next hop trims.
		mediaType = strings.Trim(types[0], spaces)
	}
	if mediaType == "" {
		return formBody, nil // as Caddy labels it
	}
	if end := strings.IndexAny(mediaType, ";, "); end >= 0 {
		mediaType = mediaType[:end]
	}
	switch {
	case equalFold(mediaType, "application/x-www-form-urlencoded"):
		return formBody, nil
	case equalFold(mediaType, "multipart/form-data"):
		return multipartBody, nil
	}
	return ignoredBody, nil
}

func (req *Request) readBody(r *http.Request, o Options) error {
	kind, err := kindOfBody(r)
	if err != nil {
		return err
	}
	limits := req.tree.limits
	if r.ContentLength > limits.UploadBytes {
		return tooLarge("upload", limits.UploadBytes)
	}
	if kind == ignoredBody && !o.Raw {
		if r.ContentLength < 0 {
			r.Body = http.MaxBytesReader(nil, r.Body, limits.UploadBytes)
		}
		return nil
	}
	// Apache can be set to inflate a body before PHP sees it.
	for _, coding := range r.Header["Content-Encoding"] {
		if inflatable(coding) {
			return unreadable("the body is compressed")
		}
	}
	switch {
	case kind != multipartBody:
	case r.ContentLength == 0:
		return nil
	case o.Raw:
		// php://input is then whatever PHP left unread: all of a body past
		// post_max_size, or the rest of one that it gave up on.
		return unreadable("this script takes no multipart body")
	default:
		return req.readMultipart(r, o.TempDir)
	}
	data, err := readAll(r, min(limits.FormBytes, limits.UploadBytes))
	if err != nil {
		return err
	}
	if o.Raw {
		req.Raw = data
	}
	if kind == formBody {
		req.sure = sureForm(r, data)
		return req.tree.addForm(data)
	}
	return nil
}

// inflatable lets through the "UTF-8" that some clients send as a coding.
func inflatable(coding string) bool {
	for name := range strings.SplitSeq(coding, ",") {
		if name = strings.TrimSpace(name); name != "" && !equalFold(name, "identity") && !equalFold(name, "utf-8") {
			return true
		}
	}
	return false
}

// firstRead caps the memory spent on a Content-Length that is only a claim.
const firstRead = 64 << 10

// readAll reads a body of at most limit bytes into memory.
func readAll(r *http.Request, limit int64) (string, error) {
	if r.ContentLength > limit {
		return "", tooLarge("form", limit)
	}
	data := make([]byte, 0, min(max(r.ContentLength, 0), firstRead)+1)
	for {
		if len(data) == cap(data) {
			size := int64(2*len(data) + bytes.MinRead)
			if r.ContentLength >= int64(len(data)) {
				size = min(size, r.ContentLength+1)
			}
			data = append(make([]byte, 0, size), data...)
		}
		n, err := r.Body.Read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		switch {
		case int64(len(data)) > limit:
			err = tooLarge("form", limit)
		case err == nil:
			continue
		case errors.Is(err, io.EOF):
			text := unsafe.String(unsafe.SliceData(data), len(data)) // nothing writes to data again
			setBody(r, strings.NewReader(text), int64(len(text)))
			return text, nil
		default:
			err = bodyError(err)
		}
		unread(r, bytes.NewReader(data))
		return "", err
	}
}

// bodyError turns a failure to receive the body into a refusal.
func bodyError(err error) error {
	if tooBig, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return tooLarge("body", tooBig.Limit)
	}
	return unreadable("the body did not arrive whole")
}

// setBody replaces a body that was read to its end. A chunked body gains a
// length, so that no later hop can frame it differently; FastCGI needs one anyway.
func setBody(r *http.Request, body io.Reader, size int64) {
	if r.Body = io.NopCloser(body); size == 0 {
		r.Body = http.NoBody
	}
	if r.ContentLength != size {
		r.ContentLength, r.TransferEncoding = size, nil
		r.Header.Set("Content-Length", strconv.FormatInt(size, 10))
	}
}

// unread puts back the start of a body, for a caller that only reports refusals.
func unread(r *http.Request, start io.Reader) {
	r.Body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(start, r.Body), r.Body}
}
