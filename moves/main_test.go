package moves_test

import (
	"testing"

	"github.com/tempera-smc/tempera/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }
