"""What a build has and lacks, and how the build scripts find their libraries."""

import os
import re
import shutil
import subprocess
import sys
import unittest
from unittest import mock

import h5py

from harness import DATA, ROLLERS, ROOT, RunTest, box

PULL = [box(n=40), ROLLERS, "-material_nu 0 -bc_right_ux 0.001*t -ts_dt 1"]


class Features(RunTest):
    def test_what_the_version_lists_works_and_the_rest_is_refused_by_name(self):
        has, lacks = (re.search(rf"^{head}: (.*)", self.launch("-version").stdout, re.M)[1].split(", ")
                      for head in ("Has", "Lacks"))
        self.assertIn("p4est", has + lacks)
        if "p4est" in lacks:
            for option in "-mesh_adapt", "-mesh_refine 1":
                self.refused([*PULL, option], option.split()[0], "needs p4est", "P4EST_DIR")
        for name, options in {
                "PT-Scotch": "-petscpartitioner_type ptscotch", "ParMETIS": "-petscpartitioner_type parmetis",
                "MUMPS": "-u_pc_type cholesky -u_pc_factor_mat_solver_type mumps", "hypre": "-u_pc_type hypre"
        }.items():
            with self.subTest(name):
                if name in lacks:
                    self.refused([*PULL, options], options.split()[-1], f"needs {name}", "--download", ranks=2)
                else:
                    self.assertIn(name, has)
                    self.close(self.solve(*PULL, options, ranks=2)["reaction_right_x"][-1], 0.1, rtol=1e-5)

    def test_a_mesh_is_cut_evenly_with_or_without_a_graph_partitioner(self):
        for options in "", "-petscpartitioner_type simple":
            run = self.solve(*PULL, options, ranks=3)
            self.close(run["reaction_right_x"][-1], 0.1, rtol=1e-5)
            self.assertLess(run.summary["imbalance"]["cells"], 1.15)


@unittest.skipUnless(sys.platform == "linux", "the stand-in is preloaded")
class Clusters(RunTest):
    """With stand-ins for a network file system, and for a Gmsh that must not be finalised."""

    def cluster(self, **variables):
        library = self.tmp / "network_disk.so"
        subprocess.run([os.environ.get("CC", "cc"), "-shared", "-fPIC", "-o", library, DATA / "network_disk.c"],
                       check=True)
        return mock.patch.dict(os.environ, {"WATCHED": "checkpoint.h5.part", **variables}, LD_PRELOAD=str(library),
                               CALLS=str(self.tmp / "calls"))

    def calls(self):
        return [line.split() for line in (self.tmp / "calls").read_text().splitlines()]

    def test_every_rank_writes_and_a_draft_is_synced_before_it_is_renamed(self):
        with self.cluster():
            self.solve(*PULL, "-checkpoint_steps 9", ranks=3)
        calls = self.calls()
        self.assertEqual([call[0] for call in calls[-3:]], ["sync", "close", "rename"])
        self.assertEqual(len({call[1] for call in calls if call[0] == "write"}), 3)
        # A machine flushes only its own pages.
        unsynced = set()
        for name, process, _, _ in calls:
            unsynced = unsynced | {process} if name == "write" else unsynced - {process} if name == "sync" else unsynced
            self.assertFalse(name == "rename" and unsynced)

    def test_a_frame_changes_no_byte_of_the_published_file_but_its_values(self):
        """So a kill cannot spoil the file's structure."""
        with self.cluster(WATCHED="fields.h5"):
            run = self.solve(*PULL, ranks=2)
        arrays = []
        with h5py.File(run.folder / "fields.h5") as file:
            file.visititems(lambda _, item: arrays.append((item.id.get_offset(), item.nbytes))
                            if isinstance(item, h5py.Dataset) else None)
        calls = self.calls()
        published = [call[0] for call in calls].index("rename")
        writes = [(int(call[2]), int(call[3])) for call in calls[published:] if call[0] == "write"]
        self.assertGreater(len(writes), 10)
        for offset, size in writes:
            self.assertTrue(any(0 <= offset - start <= length - size for start, length in arrays), (offset, size))

    def test_a_full_disk_fails_the_run_whenever_it_shows(self):
        for fault in "NO_SPACE", "WRITE_FAILS", "CLOSE_FAILS":
            with self.subTest(fault), self.cluster(**{fault: "1"}):
                folder = self.new_folder()
                done = self.launch(*PULL, "-checkpoint_steps 9 -output_dir", folder, ranks=2)
                self.assertEqual(done.returncode, 1, done.stderr)
                self.assertEqual(len(re.findall("(?m)^error: cannot write .*checkpoint.h5", done.stderr)), 1)
                self.assertFalse((folder / "checkpoint.h5").exists())


class Scripts(RunTest):
    def shell(self, *words, **variables):
        """Without what steers the scripts from outside."""
        kept = {name: value for name, value in os.environ.items()
                if not re.match("FISSURA|PETSC|SLEPC|PKG_CONFIG|CONDA|MAMBA|MAKE", name)}
        return subprocess.run([str(word) for word in words], env={**kept, **variables}, text=True, capture_output=True,
                              cwd=self.tmp, timeout=100)

    def tool(self, name, text):
        self.write(f"bin/{name}", f"#!{shutil.which('bash')}\n{text}\n").chmod(0o755)

    def test_the_makefile_finds_either_spelling_in_lib_or_lib64(self):
        for lib, petsc, slepc in ("lib64", "petsc", "SLEPc"), ("lib", "PETSc", "slepc"):
            root = self.tmp / f"with_{lib}"
            (root / "include").mkdir(parents=True)
            for name in petsc, slepc:
                self.write(f"{root}/{lib}/pkgconfig/{name}.pc",
                           f"Name: {name}\nDescription: -\nVersion: 3.20\nLibs: -lmock_{name}\n")
            done = self.shell("make", "-n", "-C", ROOT, "-f", "Makefile.petsc", f"BUILD={self.tmp}/build",
                              f"PETSC_DIR={root}", f"GMSH_DIR={root}", PKG_CONFIG_LIBDIR=str(self.tmp),
                              PATH=os.defpath + os.pathsep + os.environ["PATH"])
            self.assertIn(f"-lmock_{slepc} -lmock_{petsc}", done.stdout, done.stderr)
            self.assertIn(f"-L{root}/{lib} ", done.stdout)

    def test_without_apt_bootstrap_makes_an_environment_once_and_builds_in_it(self):
        for name in "bootstrap", "environment.yml":
            shutil.copy(ROOT / name, self.tmp)
        (self.tmp / "bin").mkdir()
        for name in "bash cat cmp cp dirname env grep mkdir nproc rm sort wc".split():
            (self.tmp / "bin" / name).symlink_to(shutil.which(name))
        done = self.shell("./bootstrap", "build", PATH=str(self.tmp / "bin"))
        self.assertEqual(done.returncode, 1)
        self.assertIn("micromamba", done.stderr)

        self.tool("fake_cmake", 'echo "cmake in $CONDA_PREFIX"')
        self.tool("conda", 'echo "conda $*"; mkdir -p "$5"/{bin,conda-meta}; cp bin/fake_cmake "$5/bin/cmake"')
        for creations in 1, 0:
            done = self.shell("./bootstrap", "build", PATH=str(self.tmp / "bin"))
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertEqual(done.stdout.count("conda env create"), creations)
            self.assertIn(f"cmake in {self.tmp.resolve()}/build-env", done.stdout)
