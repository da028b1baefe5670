// Prints the exported interface of the Go package in the working directory, a fact to a line.
package main

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"log"
	"strings"
)

func main() {
	// The source importer runs cgo, so constants have the values that the header gives them.
	pkg, err := importer.ForCompiler(token.NewFileSet(), "source", nil).Import(".")
	if err != nil {
		log.Fatal(err)
	}
	for _, name := range pkg.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			fmt.Printf("%s: const %s = %s\n", name, spell(object.Type()), object.Val().ExactString())
		case *types.Var:
			fmt.Printf("%s: var %s\n", name, spell(object.Type()))
		case *types.Func:
			fmt.Printf("%s: %s\n", name, spell(object.Type()))
		case *types.TypeName:
			printType(name, object.Type())
		}
	}
}

func printType(name string, t types.Type) {
	if structure, ok := t.Underlying().(*types.Struct); ok {
		fmt.Printf("%s: struct\n", name)
		printFields(name, structure)
	} else {
		// An interface is spelt whole: one more method breaks whatever implements it.
		fmt.Printf("%s: type %s\n", name, spell(t.Underlying()))
	}
	if types.Comparable(t) {
		fmt.Printf("%s: comparable\n", name)
	}
	ofValue, ofPointer := types.NewMethodSet(t), types.NewMethodSet(types.NewPointer(t))
	for i := 0; i < ofPointer.Len(); i++ {
		method := ofPointer.At(i).Obj()
		if !method.Exported() {
			continue
		}
		tag := ""
		if ofValue.Lookup(nil, method.Name()) != nil {
			tag = " +value"
		}
		fmt.Printf("%s.%s: method %s%s\n", name, method.Name(), spell(method.Type()), tag)
	}
}

// printFields includes the fields that embedding promotes.
func printFields(name string, structure *types.Struct) {
	for i := 0; i < structure.NumFields(); i++ {
		field := structure.Field(i)
		if field.Exported() {
			fmt.Printf("%s.%s: field %s\n", name, field.Name(), spell(field.Type()))
		}
		if inner, ok := field.Type().Underlying().(*types.Struct); ok && field.Embedded() {
			printFields(name, inner)
		}
	}
}

// spell writes a type without the names of arguments, which no caller depends on.
func spell(t types.Type) string {
	signature, ok := t.(*types.Signature)
	if !ok {
		return types.TypeString(t, func(pkg *types.Package) string {
			return strings.TrimPrefix(pkg.Name(), "flowtally")
		})
	}
	var generics []string
	for i := 0; i < signature.TypeParams().Len(); i++ {
		parameter := signature.TypeParams().At(i)
		generics = append(generics, "["+spell(parameter)+" "+spell(parameter.Constraint())+"]")
	}
	arguments := spellEach(signature.Params())
	if last := len(arguments) - 1; signature.Variadic() {
		arguments[last] = "..." + strings.TrimPrefix(arguments[last], "[]")
	}
	text := "func" + strings.Join(generics, "") + "(" + strings.Join(arguments, ", ") + ")"
	if results := spellEach(signature.Results()); results != nil {
		text += " (" + strings.Join(results, ", ") + ")"
	}
	return text
}

func spellEach(tuple *types.Tuple) (spelt []string) {
	for i := 0; i < tuple.Len(); i++ {
		spelt = append(spelt, spell(tuple.At(i).Type()))
	}
	return spelt
}
