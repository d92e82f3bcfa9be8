#include "problem/catalogue.h"

#include "model/crack_models.h"
#include "support/text.h"

namespace fissura {
namespace {

OptionEntry heading(const std::string& title) { return {title, "", "", ""}; }

OptionEntry choice(const std::string& name, const std::vector<std::string>& choices, const std::string& meaning) {
  return {name, join(choices, "|"), choices.front(), meaning};
}

}  // namespace

std::vector<std::string> degradation_names() {
  std::vector<std::string> names;
  names.reserve(cohesive_shapes.size());
  for (const CohesiveShape& shape : cohesive_shapes) names.emplace_back(shape.name);
  return names;
}

std::string case_usage() {
  return R"(fissura: cohesive phase-field fracture

usage: [mpiexec -n N] fissura CASE.opts [options]
       fissura -convert_mesh IN.msh OUT.h5, which fissura-import runs to write a .h5 mesh

The command line overrides the file. Any consistent units will do.
EXPR is a formula in x, y, z and t. In statics, t is the load factor.
A material's EXPR has no t, and is taken at the centre of each cell.
A load's EXPR may be a FILE instead: a table of time and value, joined by lines and held beyond its ends.
GROUP is a Gmsh physical name in any letter case, or its number, or the NAME of a -group_NAME;
_ stands for any character that is not a letter or a digit.
PETSc's options work too: under -u_ and -d_ for the two staggered solves, without a prefix for the
coupled one, under -stability_ for the eigensolver, and under -heat_ for conduction.
Exit codes: 0 finished, 1 failed, 2 bad input, 3 stopped with a checkpoint.
)";
}

Catalogue case_catalogue() {
  return {
      heading("Case"),
      {"options_file", "FILE", "", "Reads options from a file. A relative path in a file is relative to that file."},
      {"mesh", "FILE", "",
       "A Gmsh .msh file; a .h5 file from fissura-import, of which each rank reads only its share; or a .geo script or "
       "a CAD file (.step, .stp, .iges, .igs, .brep), which is meshed on the spot."},
      {"mesh_size", "H", "coarse, to suit -mesh_adapt",
       "The size of a CAD shape's cells. Holes and fillets get smaller ones."},
      {"mesh_unit", "mm|um|cm|m|in|ft", "mm",
       "The unit of the case's lengths, into which a STEP or IGES file is converted."},
      {"mesh_param", "a=1,b=2", "", "Numbers for the .geo. A later setting changes only the names that it lists."},
      {"mesh_adapt", "", "off", "Refines the mesh where the crack needs it, as the run goes."},
      {"mesh_adapt_size", "X", "a fifth of the band's half-width, or a seventh",
       "Cells are refined until they are no larger than this. It implies -mesh_adapt."},
      {"mesh_adapt_error", "X", "0.02",
       "In adaptive statics, the share by which the elastic energy may be wrong. 0 refines only for cracks."},
      {"mesh_refine", "N", "0", "Refines every cell N times. Each time halves its edges."},
      {"group_NAME", "EXPR", "",
       "A group by position: the nodes where EXPR is not zero, with the boundary facets and the cells that have only "
       "such nodes."},
      choice("analysis", analysis_names, "Whether inertia counts."),
      choice("scheme", scheme_names, "How irreversibility is held and the two equations are coupled."),
      choice("model_plane", plane_names,
             "What a 2D mesh stands for. With axisymmetric, x is the radius and y the axis, and forces and energies "
             "are those of the whole ring."),
      {"check", "", "off", "Reads and checks everything, prints the header, and stops."},
      {"help", "", "off", "Prints this text."},
      {"version", "", "off", "Prints the version."},

      heading("Material"),
      {"material_E", "EXPR", "", "Young's modulus."},
      {"material_nu", "EXPR", "", "Poisson's ratio. Not needed in 1D."},
      {"material_Gc", "EXPR", "", "Fracture energy per area."},
      {"material_sigma_c", "EXPR", "", "Tensile strength. Not needed by at1 and at2."},
      {"material_sigma_comp", "EXPR", "",
       "Compressive strength, a positive number. It selects the split that it needs."},
      {"material_rho", "EXPR", "", "Density. Not needed in statics."},
      {"material_thickness", "EXPR", "1", "Thickness of a 2D body. Forces and energies include it."},
      {"material_area", "EXPR", "1", "Cross-section of a 1D body. Forces and energies include it."},
      {"material_GROUP_{E,nu,Gc,sigma_c,sigma_comp,rho,thickness,area,alpha,conductivity,specific_heat}", "EXPR",
       "the body's", "The value on a group of cells."},
      {"material_random_std", "X", "0", "Deviation of a random Young's modulus, as a fraction of its mean."},
      {"material_random_length", "X", "", "Its correlation length."},
      {"material_random_modes", "N", "50", "Its number of Karhunen-Loeve modes."},
      {"material_random_seed", "N", "1", "Its seed. One seed gives one field on every mesh of a body."},
      choice("material_random_kernel", kernel_names, "Its correlation: exp(-r/length) or exp(-(r/length)^2)."),

      heading("Damage"),
      {"damage_L", "X", "", "Regularisation length: half the width of a broken band. Other models use their own."},
      choice("damage_model", entry_names<CrackModel>(), "The phase-field model."),
      choice("damage_degradation", degradation_names(), "The cohesive model's degradation function."),
      {"damage_p", "X", "1", "Shape of quasi_quadratic: a larger p gives a steeper start and a longer tail."},
      {"damage_softening", join(softening_names(), "|") + "|FILE", "",
       "A traction-opening law for the cohesive model, in place of -damage_degradation. FILE is a table of opening "
       "and traction, and sets sigma_c and Gc."},
      choice("damage_split", entry_names<Split>(), "Which part of the strain energy drives damage and is degraded."),
      {"damage_strength", join(strength_names, "|"), "mohr_coulomb with -material_sigma_comp, else that of the split",
       "The stresses at which damage starts."},
      {"damage_driving", join(driving_names, "|"), "threshold for alm and history, else energy",
       "The driving force: psi+, or the paper's max(psi+, psi_c), with which a crack costs more than Gc."},
      {"damage_toughness_correction", "auto|on|off", "auto",
       "Takes the mesh's excess out of the cost of a crack. auto is on with -mesh_adapt and no -mesh_adapt_size."},
      {"damage_viscosity", "X", "0", "Beta, a stress times a time."},
      {"damage_exclude", "GROUP,...", "", "Cells that stay elastic. Their nodes hold d = 0."},

      heading("Loads and initial state"),
      {"bc_GROUP_{ux,uy,uz}", "EXPR", "", "Prescribed displacement."},
      {"bc_GROUP_{vx,vy,vz}", "EXPR", "", "Prescribed velocity."},
      {"bc_GROUP_{tx,ty,tz}", "EXPR", "", "Traction: force per area."},
      {"bc_GROUP_pressure", "EXPR", "", "Pressure on the undeformed boundary. A positive one pushes in."},
      {"bc_GROUP_{fx,fy,fz}", "EXPR", "", "A force on each point of a group of points."},
      {"bc_GROUP_{kx,ky,kz}", "EXPR", "",
       "A spring to the ground: its stiffness per area on facets, or that of each point on points.", "spring"},
      {"bc_GROUP_damage", "EXPR", "", "Fixed damage, from 0 to 1."},
      {"body_{x,y,z}", "EXPR", "0", "Force per volume."},
      {"initial_{ux,uy,uz,vx,vy,vz}", "EXPR", "0", "Displacement and velocity at t = 0, in dynamics."},
      {"initial_damage", "EXPR", "0", "Damage at t = 0. It never heals."},

      heading("Rigid tools"),
      {"tool_NAME_{ux,uy,uz}", "EXPR", "0", "The travel of the tool NAME, in t alone.", "contact"},
      {"tool_NAME_friction", "MU", "0", "Its coefficient of friction.", "contact"},
      {"tool_NAME", "EXPR", "",
       "Its shape at rest: the distance from its surface in x, y and z, negative inside it. The body's boundary cannot "
       "enter it.",
       "contact"},

      heading("Pressure in cracks"),
      {"crack_pressure", "EXPR", "", "A pressure on the faces of every crack. It may be zero where cracks are dry.",
       "crack_pressure"},
      {"crack_volume", "EXPR", "",
       "The volume pumped into the cracks by time t, thickness included. Their one pressure is solved for.",
       "crack_pressure"},
      {"crack_inlet", "GROUP", "",
       "With -crack_volume, a boundary that has the same pressure, such as the wall of a borehole.", "crack_pressure"},

      heading("Temperature"),
      {"material_alpha", "EXPR", "",
       "Thermal expansion. The body is free of thermal stress at its temperature of t = 0."},
      {"temperature", "EXPR", "", "A given temperature."},
      {"material_conductivity", "EXPR", "",
       "With this, the specific heat and the density, the temperature is solved for, and t is time in statics too."},
      {"material_specific_heat", "EXPR", "", "Heat per mass and degree."},
      {"initial_temperature", "EXPR", "0", "Where conduction starts from."},
      {"bc_GROUP_temperature", "EXPR", "",
       "A fixed temperature, from t > 0 on. A boundary without a condition is insulated."},
      {"bc_GROUP_flux", "EXPR", "", "Heat that flows in, per area and time."},
      {"bc_GROUP_convection", "EXPR", "", "A film coefficient: heat per area, time and degree."},
      {"bc_GROUP_ambient", "EXPR", "", "The temperature beyond the film."},

      heading("Time"),
      {"ts_max_time", "X", "1 in statics", "The last time or load factor."},
      {"ts_dt", "X", "0.8 of the explicit limit in dynamics, a hundredth of the run in statics",
       "The step. arclength sizes its own."},
      {"ts_max_steps", "N", "", "Stops after this many steps."},
      {"arclength_stop_force", "FRACTION", "0.01", "Stops when the force has fallen to this share of its peak."},
      {"arclength_resolution", "FRACTION", "0.025", "The length of a step on the curve of force against travel."},

      heading("Results"),
      {"output_dir", "DIR", "results/ and the case's name, or the folder of -restart", "Where results go."},
      {"output_overwrite", "", "off", "Replaces the results that the folder holds."},
      {"output_fields", "N", "20", "Frames over the run, after the initial one. 0 writes no fields."},
      {"output_rows", "N", "400", "Rows of history.csv over a dynamic run. Statics writes one every step."},
      {"output_precision", "auto|single|double", "auto",
       "Of the frames, except their damage. auto is single above 100,000 cells. Checkpoints are always double."},
      {"gauge_NAME", "X1,Y1,X2,Y2", "", "The change in distance between two points, of one to three coordinates each."},
      {"probe_NAME", "X,Y", "", "Displacement, damage, strain and stress at a point."},
      {"moment_GROUP", "X,Y,Z", "", "The moment of that group's reaction about this point."},
      {"jintegral_NAME", "X,Y,R", "", "The J-integral of a 2D body round this point, over the ring from R/2 to R."},
      {"tip_origin", "X,Y", "", "Follows the tip of the crack that grows from here."},
      {"tip_window", "X", "the time a Rayleigh wave takes for 10 L", "The time over which the tip speed is fitted."},
      {"fragment_damage", "X", "0.9", "The damage at which material no longer holds a fragment together."},

      heading("Restart"),
      {"checkpoint_steps", "N", "", "Writes a checkpoint every N steps and at the end."},
      {"restart", "DIR", "", "Goes on from the checkpoint in DIR."},
      {"max_wall_time", "SECONDS", "", "Writes a checkpoint and exits with code 3 after this long."},
      {"max_memory", "GB", "what the machine has free",
       "An adaptive run does the same before all its ranks together would need more than this."},

      heading("Solvers"),
      choice("assembly", assembly_names, "The vectorised path, or DMPlex and PetscFE's own."),
      choice("assembly_simd", simd_names, "The instruction set of the batched path; auto takes the widest at hand."),
      {"damage_solver", "active|snes", "active, or snes if a -d_ option is given",
       "Solves for the nodes that can move, or for the whole field with PETSc's SNES."},
      {"force_tolerance", "X", "1e-8", "The unbalanced force that a step may leave, over the largest so far."},
      {"damage_tolerance", "X", "1e-3 in explicit dynamics with the energy, 1e-4 with the threshold, else 1e-5",
       "The residual that a damage solve may leave at a node, over the crack's energy density 3 Gc / 4 L."},
      {"alm_tolerance", "X", "1e-4", "The largest change in d, and miss of a bound, that ends alm's outer loop."},
      {"alm_penalty", "X", "scaled from the damage equation", "The penalty gamma, a stress."},
      {"staggered_tolerance", "X", "1e-4", "The largest change in d that ends a static step."},
      {"staggered_max_it", "N", "5000", "Sweeps before a static step is cut."},
      {"staggered_depth", "N", "5", "Earlier sweeps that Anderson acceleration uses. 0 turns it off."},
      {"step_max_cuts", "N", "8", "How often a failed step is halved before the run fails."},
      {"check_stability", "auto|on|off", "auto",
       "Whether statics leaves unstable branches. auto does with arclength, and else where the mesh resolves the "
       "band."},
      {"partition_parts", "N", "1, or more in explicit dynamics on two ranks",
       "Subdomains for each rank. More spread a crack over more ranks, for a longer halo. If it is given, the "
       "mesh is not repartitioned as the crack moves."},
  };
}

}  // namespace fissura
