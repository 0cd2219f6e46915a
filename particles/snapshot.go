package particles

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
)

// A snapshot is a header and then a gob. The last byte of the magic is the version of this envelope.
const snapshotMagic = "TEMPERA1"

type snapshotHeader struct {
	Magic     [len(snapshotMagic)]byte
	Kind      [32]byte
	Version   uint32
	Length    uint64
	BodySum   uint32
	HeaderSum uint32
}

func (h snapshotHeader) checksum() (uint32, error) {
	h.HeaderSum = 0
	data, err := binary.Append(nil, binary.LittleEndian, h)
	return crc32.ChecksumIEEE(data), err
}

// WriteSnapshot writes state with encoding/gob, in an envelope that gives its kind (at most 32 bytes), the version
// of its format, its length and a checksum.
func WriteSnapshot[T any](w io.Writer, kind string, version int, state *T) error {
	var header snapshotHeader
	if state == nil || len(kind) > len(header.Kind) || version < 0 || version > math.MaxInt32 {
		return fmt.Errorf("saving %q: it takes a state, a kind of at most %d bytes and a version from 0", kind, len(header.Kind))
	}
	var body bytes.Buffer
	err := gob.NewEncoder(&body).Encode(state)
	if err == nil {
		copy(header.Magic[:], snapshotMagic)
		copy(header.Kind[:], kind)
		header.Version, header.Length, header.BodySum = uint32(version), uint64(body.Len()), crc32.ChecksumIEEE(body.Bytes())
		header.HeaderSum, err = header.checksum()
	}
	if err == nil {
		err = binary.Write(w, binary.LittleEndian, header)
	}
	if err == nil {
		_, err = body.WriteTo(w)
	}
	if err != nil {
		return fmt.Errorf("saving the %s state: %w", kind, err)
	}
	return nil
}

// ReadSnapshot replaces state with what [WriteSnapshot] wrote under the same kind and a version up to this one.
// It reads nothing past the snapshot, and leaves state as it was on an error.
func ReadSnapshot[T any](r io.Reader, kind string, version int, state *T) error {
	var read T
	body, err := readEnvelope(r, kind, version)
	if err == nil {
		err = gob.NewDecoder(body).Decode(&read)
	}
	if err != nil {
		return fmt.Errorf("reading the saved %s state: %w", kind, err)
	}
	*state = read
	return nil
}

func readEnvelope(r io.Reader, kind string, version int) (*bytes.Buffer, error) {
	header, err := readHeader(r)
	if err != nil {
		return nil, err
	}
	if found := string(bytes.TrimRight(header.Kind[:], "\x00")); found != kind {
		return nil, fmt.Errorf("it holds another kind of state, %q", found)
	}
	if int64(header.Version) > int64(version) {
		return nil, fmt.Errorf("it has format %d, from a newer version of Tempera; this one reads up to format %d", header.Version, version)
	}
	// The buffer grows with what arrives, so a false length costs no memory.
	var body bytes.Buffer
	switch got, err := io.CopyN(&body, r, int64(min(header.Length, math.MaxInt64))); {
	case errors.Is(err, io.EOF):
		return nil, fmt.Errorf("it is truncated: %d of %d bytes are there", got, header.Length)
	case err != nil:
		return nil, err
	case crc32.ChecksumIEEE(body.Bytes()) != header.BodySum:
		return nil, errors.New("it is damaged: the checksum does not match")
	}
	return &body, nil
}

func readHeader(r io.Reader) (header snapshotHeader, err error) {
	data := make([]byte, binary.Size(header))
	got, err := io.ReadFull(r, data)
	name := min(got, len(snapshotMagic)-1)
	switch {
	case err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return header, err
	case string(data[:name]) != snapshotMagic[:name]:
		return header, errors.New("it is damaged, or was not saved by Tempera")
	case got < len(data):
		return header, fmt.Errorf("it is truncated: only %d bytes are there", got)
	case string(data[:len(snapshotMagic)]) != snapshotMagic:
		return header, errors.New("it is damaged, or from a newer version of Tempera")
	}
	if _, err := binary.Decode(data, binary.LittleEndian, &header); err != nil {
		return header, err
	}
	sum, err := header.checksum()
	if err == nil && sum != header.HeaderSum {
		err = errors.New("it is damaged: the header's checksum does not match")
	}
	return header, err
}
